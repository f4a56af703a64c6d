"""While a daemon leads, runs its webhooks in a process of their own, so that no receiver can hold up the writer."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from relaysched.config.settings import Settings
from relaysched.daemon.live_settings import LiveSettings
from relaysched.daemon.service import Service
from relaysched.daemon.sidecar import Sidecar
from relaysched.daemon.term import Term
from relaysched.store.connection import REDIS_ERRORS
from relaysched.store.health import Condition, Delivery, Figures
from relaysched.store.store import LeaseLost
from relaysched.store.webhooks import Progress, delivery_to, enrol, forget

_CHECK_EVERY_S = 0.25
_BEHIND_AFTER_S = 60


class _WebhookProcess:
    def __init__(self, settings: LiveSettings, url: str, service: Service) -> None:
        self._settings, self._url, self._service = settings, url, service
        self._sidecar: Sidecar | None = None
        self._started_for: object = None
        self._enrolled: set[str] = set()
        self._lock = threading.RLock()

    def begin_term(self, term: Term) -> None:
        """A new receiver starts at the present. One whose progress was lost starts with the oldest that Redis has."""
        with self._lock:
            names, head = set(self._settings.current.webhooks), term.head
            is_restored = head is not None and head.writer.startswith("restore:")
            enrol(term.store, term.name, names if is_restored else names & self._enrolled, Progress())
            enrol(term.store, term.name, names, Progress.through(head))
            self._enrolled = names

    def follow_reload(self) -> None:
        """On return, nothing more is sent under the old settings. If Redis fails now, the job does the rest."""
        with suppress(*REDIS_ERRORS, LeaseLost):
            self.update()

    def update(self) -> Condition:
        with self._lock:
            settings, term = self._settings.current, self._service.jobs.term
            needed_for = (term, settings.webhooks, settings.http.users)
            if needed_for != self._started_for:
                self.stop()
                if term:
                    forget(term.store, term.name, self._enrolled - settings.webhooks.keys())
                    enrol(term.store, term.name, settings.webhooks, Progress.through(term.head))
                    self._enrolled = set(settings.webhooks)
                self._started_for = needed_for
            if not (term and term.head and settings.webhooks):
                return Condition()
            self._sidecar = self._sidecar or Sidecar("webhooks", settings.daemon.log_level, self._service.alarms)
            if not self._sidecar.is_alive:
                self._sidecar.start(_deliver, settings, self._url, term.name)
            found = {name: delivery_to(term.store, name, term.head, term.clock.utc()) for name in settings.webhooks}
        return Condition(alarms=tuple(_alarms(found)), figures=Figures(webhooks=found))

    def stop(self) -> None:
        with self._lock:
            if self._sidecar:
                self._sidecar.stop()
            self._sidecar = None


@contextmanager
def webhook_process(settings: LiveSettings, url: str, service: Service) -> Iterator[None]:
    process = _WebhookProcess(settings, url, service)
    service.jobs.term_listeners.append(process.begin_term)
    service.jobs.every("webhooks", _CHECK_EVERY_S, process.update, "webhook")
    settings.listeners.append(process.follow_reload)
    try:
        yield
    finally:
        process.stop()


def _alarms(deliveries: dict[str, Delivery]) -> Iterator[str]:
    for name, delivery in deliveries.items():
        if delivery.failure:
            yield f"the webhook {name!r} fails, and is tried again: {delivery.failure}"
        elif delivery.behind_s > _BEHIND_AFTER_S:
            yield f"the webhook {name!r} is over a minute behind: its receiver is slower than its messages come"


def _deliver(settings: Settings, url: str, writer: str) -> None:
    from relaysched.web.webhooks.courier import deliver_all

    deliver_all(settings, url, writer)
