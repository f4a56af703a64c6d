"""`reload` and `confirm-clock`, which the running daemons carry out."""

from typing import TYPE_CHECKING

from relaysched.cli import options
from relaysched.cli.options import Target, grouped
from relaysched.cli.output import say
from relaysched.errors import UserError

if TYPE_CHECKING:
    from relaysched.store.commands import Reply
    from relaysched.store.store import Store


@grouped
def reload(target: Target, timeout: options.Timeout = 30) -> None:
    """Have every daemon read its settings file again. If any of them cannot take its file, none does."""
    from relaysched.cli.session import opened
    from relaysched.store.commands import ask

    with opened(target.settings()) as (store, _):
        leader = _leader_of(store)
        standbys = [name for name in store.check_in_ages() if name != leader]
        _require_done(ask(store, [leader, *standbys], "check_settings", timeout), "nothing was changed")
        # The leader goes first, since a booking that it has made meanwhile can still stand in the way.
        _show(ask(store, [leader], "reload", timeout), "the standbys were not asked")
        if standbys:
            _show(ask(store, standbys, "reload", timeout), "not every daemon has reloaded")


@grouped
def confirm_clock(target: Target, timeout: options.Timeout = 30) -> None:
    """Let the network's time jump to the leader's clock, which `status` shows as held. This cannot be undone."""
    from relaysched.cli.session import opened
    from relaysched.store.commands import ask

    with opened(target.settings()) as (store, _):
        _show(ask(store, [_leader_of(store)], "confirm_clock", timeout), "the leader has not confirmed the clock")


def _leader_of(store: "Store") -> str:
    if (leader := store.leader()) is None:
        raise UserError("no daemon is serving this network")
    return leader


def _show(replies: dict[str, "Reply"], failure: str) -> None:
    for daemon, reply in replies.items():
        if reply.is_done:
            say(f"{daemon}: {reply.text}")
    _require_done(replies, failure)


def _require_done(replies: dict[str, "Reply"], failure: str) -> None:
    if refusals := [f"{daemon}: {reply.text}" for daemon, reply in replies.items() if not reply.is_done]:
        raise UserError("\n  ".join([failure, *refusals]))
