"""What every daemon watches about itself, whether or not it leads, and the check-in that publishes it."""

import socket
import threading
import time

from relaysched.daemon.alarms import Alarms
from relaysched.daemon.live_settings import LiveSettings
from relaysched.daemon.term import Term
from relaysched.daemon.timekeeper import Timekeeper
from relaysched.store.disk import is_full, shortage
from relaysched.store.health import Condition
from relaysched.store.store import Store


class CheckIns:
    def __init__(self, daemon: str, settings: LiveSettings, clock: Timekeeper, alarms: Alarms) -> None:
        self._daemon, self._settings, self._clock, self._alarms = daemon, settings, clock, alarms
        self._started_at = time.monotonic()
        # An older report must not overwrite a newer one.
        self._lock = threading.Lock()

    def check_in(self, store: Store, term: Term | None) -> None:
        with self._lock:
            own = {"is_writing": term is not None and term.is_writing, "settings": self._settings.digests}
            self._clock.note_redis_time(store.check_in(self._daemon, self._alarms.health().model_copy(update=own)))

    def has_heard_from_leader(self, store: Store) -> bool:
        """Whether another daemon has led since this one started. A lease alone may be that of a dead one."""
        leader, running_s = store.leader(), time.monotonic() - self._started_at
        return leader != self._daemon and 0 <= store.check_in_ages().get(leader or "", running_s) < running_s

    def watch_clock(self, store: Store, term: Term | None) -> Condition:
        self._clock.check(None if term else store.time_stamp())
        return Condition(alarms=tuple(self._clock.faults(self._daemon)))

    def watch_settings(self, store: Store) -> Condition:
        leaders = store.health().get(store.leader() or "")
        if not (tables := self._settings.differences(leaders.settings if leaders else {})):
            return Condition()
        sentence = (
            f"the settings of {self._daemon} differ from the network's in {', '.join(f'[{name}]' for name in tables)}. "
            "Give all daemons the same settings, then run `relaysched reload`"
        )
        return Condition(alarms=(sentence,))

    def watch_disk(self) -> Condition:
        folder, host = self._settings.daemon.data_dir, socket.gethostname()
        if is_full(folder):
            # The embedded server stops on a full disk, and nothing can be published until there is room again.
            self._alarms.note("disk", f"on {host}, the disk that holds {folder} has been full")
        sentence = shortage(folder)
        return Condition(alarms=(f"on {host}, {sentence}",) if sentence else ())
