"""Delivers the messages, with a thread for each receiver that reads the journal at that receiver's pace.

Progress is stored after delivery, and only now and then. So after a crash the latest messages come again.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import structlog

from relaysched.config.settings import Settings
from relaysched.events.decisions import Decision
from relaysched.events.passes import Pass
from relaysched.store.journal import Batch, read_batch
from relaysched.store.store import LeaseLost, Store
from relaysched.store.webhooks import Progress, progress_of, save_progress
from relaysched.web.callers import Caller
from relaysched.web.desk import OUTAGES, Desk
from relaysched.web.mirror import Mirror
from relaysched.web.webhooks.messages import Message, message_about, message_about_gap, type_of
from relaysched.web.webhooks.receiver import Receiver

log = structlog.get_logger()
_FIRST_RETRY_S, _LONGEST_RETRY_S = 1, 60
# Each write makes Redis flush its disk, and the writer would wait for that.
_SAVE_EVERY_S = 0.5
_WAIT_MS, _BATCHES_PER_READ = 250, 20
_RECONNECT_S = 0.25

Entries = list[Decision | Pass]


def deliver_all(settings: Settings, url: str, writer: str) -> None:
    """For as long as `writer` holds the lease. Returns only if a courier has crashed."""
    mirror = Mirror(url, settings.daemon.network, writer)
    desk, crashed = Desk(mirror, settings), threading.Event()
    callers = {
        name: Caller(hook.user, settings.http.users.get(hook.user or "")) for name, hook in settings.webhooks.items()
    }
    # Only a customer's view needs a copy of the engine.
    if any(caller.customer for caller in callers.values()):
        mirror.start()

    def deliver(name: str) -> None:
        courier = _Courier(name, settings, writer, lambda entries: desk.shown(callers[name], entries))
        try:
            while True:
                with suppress(*OUTAGES, LeaseLost), Store(url, settings.daemon.network) as store:
                    courier.run(store)
                time.sleep(_RECONNECT_S)
        except Exception:
            log.exception("a webhook's courier failed", webhook=name)
            crashed.set()

    for name in settings.webhooks:
        threading.Thread(target=deliver, args=(name,), daemon=True).start()
    crashed.wait()


def retry_delays() -> Iterator[float]:
    delay_s = _FIRST_RETRY_S
    while True:
        yield delay_s
        delay_s = min(2 * delay_s, _LONGEST_RETRY_S)


class _Courier:
    def __init__(self, name: str, settings: Settings, writer: str, shown: Callable[[Entries], Entries]) -> None:
        self._name, self._writer, self._shown = name, writer, shown
        self._types, self._receiver = settings.webhooks[name].types, Receiver(settings.webhooks[name])
        self._progress = self._saved = Progress()
        self._saved_at = 0.0

    def run(self, store: Store) -> None:
        self._progress = self._saved = progress_of(store, self._name)
        while True:
            for _, data in store.read_batches(self._progress.batch, _WAIT_MS, _BATCHES_PER_READ):
                self._deliver_batch(store, read_batch(data))
            self._save(store)

    def _deliver_batch(self, store: Store, batch: Batch) -> None:
        entries = batch.entries
        self._tell_of_gap(store, batch, entries)
        wanted = [entry for entry in entries if type_of(entry) in self._types and not self._is_done(entry)]
        for entry in self._shown(wanted) if wanted else ():
            self._deliver(store, message_about(entry, batch.head))
            self._note(store, {_stream_of(entry): entry.seq})
        self._progress = Progress.through(batch.head)

    def _tell_of_gap(self, store: Store, batch: Batch, entries: Entries) -> None:
        """If the batches before this one were trimmed undelivered."""
        passes = sum(isinstance(entry, Pass) for entry in entries)
        before = {"decisions": batch.head.seq - (len(entries) - passes), "passes": batch.head.pass_seq - passes}
        streams = {"decisions" if kind == "decision" else "passes" for kind in self._types}
        missed = {stream: range(getattr(self._progress, stream) + 1, last + 1) for stream, last in before.items()}
        if missed := {stream: seqs for stream, seqs in missed.items() if seqs and stream in streams}:
            log.warning("a webhook's messages were trimmed before they were delivered", webhook=self._name)
            self._deliver(store, message_about_gap(missed, batch.head))
            self._note(store, {stream: seqs[-1] for stream, seqs in missed.items()})

    def _is_done(self, entry: Decision | Pass) -> bool:
        return entry.seq <= (self._progress.passes if isinstance(entry, Pass) else self._progress.decisions)

    def _deliver(self, store: Store, message: Message) -> None:
        for delay_s in retry_delays():
            # The next leader's courier may be far ahead by now, and this message would arrive out of order.
            if store.redis.get(store.keys.lease) != self._writer.encode():
                raise LeaseLost
            if (failure := self._receiver.post(message)) is None:
                return
            self._note(store, {}, failure)
            time.sleep(delay_s)

    def _note(self, store: Store, seqs: dict[str, int], failure: str | None = None) -> None:
        self._progress = self._progress.model_copy(update={"failure": failure, **seqs})
        self._save(store)

    def _save(self, store: Store) -> None:
        is_due = time.monotonic() - self._saved_at >= _SAVE_EVERY_S or self._progress.failure != self._saved.failure
        if is_due and self._progress != self._saved:
            save_progress(store, self._writer, self._name, self._progress)
            self._saved, self._saved_at = self._progress, time.monotonic()


def _stream_of(entry: Decision | Pass) -> str:
    return "passes" if isinstance(entry, Pass) else "decisions"
