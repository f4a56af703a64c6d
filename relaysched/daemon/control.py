"""Carries out what an operator asks of a running daemon: `reload`, SIGHUP and `confirm-clock`."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue

import structlog

from relaysched.config.settings import Settings
from relaysched.daemon.live_settings import LiveSettings
from relaysched.daemon.term import Term
from relaysched.errors import UserError
from relaysched.events.times import iso
from relaysched.scheduler.snapshot import require_compatible
from relaysched.store.commands import Reply, answer
from relaysched.store.replica import Replica
from relaysched.store.store import Store

log = structlog.get_logger()
# A leader has a term, and a standby a replica.
Role = Term | Replica
Work = Callable[[Role], str]


class Control:
    """A job takes the requests. What needs the engine is handed to the main loop, which calls `work_off`."""

    def __init__(self, daemon: str, settings: LiveSettings) -> None:
        self._daemon, self._settings = daemon, settings
        self._pending: SimpleQueue[tuple[Work, Future[str]]] = SimpleQueue()
        self._is_reload_signalled = self._is_stopped = False

    def signal_reload(self) -> None:
        """Safe to call from a signal handler."""
        self._is_reload_signalled = True

    def stop(self) -> None:
        self._is_stopped = True

    def take_requests(self, store: Store) -> None:
        if self._is_reload_signalled:
            self._is_reload_signalled = False
            self._carry_out("reload")
        answer(store, self._daemon, self._carry_out)

    def work_off(self, role: Role) -> None:
        while not self._pending.empty():
            work, result = self._pending.get()
            try:
                result.set_result(work(role))
            except _Refused as refusal:
                result.set_exception(refusal)
            except BaseException as error:
                result.set_exception(UserError(f"broken off, and may or may not have taken effect: {error!r}"))
                raise

    def _carry_out(self, action: str) -> Reply:
        actions = {"check_settings": self._check, "reload": self._reload, "confirm_clock": self._confirm_clock}
        try:
            if action not in actions:
                raise UserError(f"this release does not know the request {action!r}")
            return Reply(is_done=True, text=actions[action]())
        except (UserError, OSError) as error:
            log.error("a request was refused", request=action, error=str(error))
            return Reply(is_done=False, text=str(error))

    def _check(self) -> str:
        return self._in_main_loop(partial(_require_bookings_to_stand, self._settings.read_again()[0]))

    def _reload(self) -> str:
        settings, needing_restart = self._settings.read_again()
        text = self._in_main_loop(partial(self._apply, settings))
        for listener in self._settings.listeners:
            listener()
        if needing_restart:
            text += f"; a restart is needed for {', '.join(needing_restart)}"
        log.info("settings reloaded", result=text)
        return text

    def _apply(self, settings: Settings, role: Role) -> str:
        if isinstance(role, Term):
            with _refusing():
                role.writer.reconfigure(settings.scheduling())
            role.commit()
        else:
            _require_bookings_to_stand(settings, role)
        changed = self._settings.replace(settings, role.engine.settings)
        return f"took the new {', '.join(f'[{name}]' for name in changed)}" if changed else "no change"

    def _confirm_clock(self) -> str:
        return self._in_main_loop(_confirm_clock)

    def _in_main_loop(self, work: Work) -> str:
        result: Future[str] = Future()
        self._pending.put((work, result))
        while not result.done():
            if self._is_stopped:
                raise UserError("the daemon is stopping")
            time.sleep(0.01)
        return result.result()


class _Refused(UserError):
    """Nothing was changed, so the main loop can go on."""


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise _Refused(str(error)) from None


def _require_bookings_to_stand(settings: Settings, role: Role) -> str:
    with _refusing():
        require_compatible(role.engine, settings)
    return "the settings can be taken"


def _confirm_clock(role: Role) -> str:
    if not isinstance(role, Term):
        raise _Refused("this daemon no longer leads; try again")
    before = int(role.clock.now())
    role.clock.confirm()
    role.stamp_time()
    role.writer.tick()
    role.commit(even_if_empty=True)
    after = int(role.clock.now())
    log.warning("the operator has confirmed the clock", before=iso(before), after=iso(after))
    text = f"the network's time was {iso(before)}, and is now {iso(after)}"
    return text + f"; the schedule waits until it reaches {iso(role.engine.now)}" * (role.engine.now > after)
