"""Keeps the daemon's time, and refuses to follow a large jump of the machine's clock.

The schedule's time never runs backwards, so a clock that is a day ahead for a moment would complete tomorrow's
bookings for good. The daemon therefore counts time on a steady clock, which nobody can set, and takes only small
corrections from the machine's. At start-up it has nothing to count from, and asks Redis for a second opinion.
"""

import threading
import time

from relaysched.events.times import iso
from relaysched.store.clock import Clock, TimeStamp
from relaysched.store.journal import Head

# Unlike `time.monotonic`, these go on while the machine sleeps: the first on Linux, the second on macOS.
_STEADY = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


def _steady() -> float:
    return time.clock_gettime(_STEADY)


class Timekeeper:
    """Each clock is kept as its lead over the steady one, which changes only when that clock is set."""

    def __init__(self, clock: Clock, largest_step_s: float = 60) -> None:
        self.clock = clock
        self._asked_for, self._largest_step_s = clock, largest_step_s
        self._lead = self._redis_lead = _machine_lead()
        self._awaits_setting = False
        self._lock = threading.Lock()

    def utc(self) -> float:
        return _steady() + self._lead

    def now(self) -> float:
        """The network's time, which differs from UTC in a rehearsal."""
        return self.clock.at(self.utc())

    def start(self, stamp: TimeStamp | None, head: Head | None) -> None:
        """Without a leader to ask, takes the earlier of the machine's and Redis's time that can be true."""
        machine, by_redis = time.time(), stamp.utc if stamp else _steady() + self._redis_lead
        last_known = stamp.written if stamp else head.written_at if head else 0
        possible = [utc for utc in (machine, by_redis) if utc >= last_known - self._largest_step_s]
        with self._lock:
            self._lead = min(possible, default=last_known) - _steady()
            # A machine that boots with its clock behind will soon step forward, and that jump is a correction.
            self._awaits_setting = machine < max(by_redis, last_known) - self._largest_step_s
        self.check(stamp)

    def note_redis_time(self, utc: float) -> None:
        self._redis_lead = utc - _steady()

    def check(self, leaders: TimeStamp | None = None) -> None:
        """Follows the machine's clock if it is close. A standby passes the leader's stamp, which comes first."""
        with self._lock:
            lead, machine = self._lead, _machine_lead()
            if leaders and leaders.is_fresh:
                lead, self._awaits_setting = leaders.utc - _steady(), False
            has_caught_up = machine > lead - self._largest_step_s and self._agree(machine, self._redis_lead)
            if self._awaits_setting and has_caught_up:
                lead, self._awaits_setting = machine, False
            self._lead = machine if self._agree(machine, lead) else lead

    def choose_clock(self, head: Head | None, *, may_change: bool) -> None:
        """A rehearsal's clock runs on through a restart. A real network that is in use becomes none by mistake."""
        if head is None:
            return
        is_real = not head.clock.is_rehearsal and head.totals.get("events")
        keeps_stored = is_real or not may_change or head.clock.has_same_options(self._asked_for)
        self.clock = head.clock if keeps_stored else self._asked_for

    def confirm(self) -> None:
        """The operator vouches for the machine's clock, and for `--start` and `--speed`."""
        with self._lock:
            self._lead = _machine_lead()
        if not self.clock.has_same_options(self._asked_for):
            self.clock = self._asked_for

    def faults(self, daemon: str) -> list[str]:
        """Sentences for the operator. They stay the same while the clocks run, so that each is logged once."""
        machine, faults = _machine_lead(), []
        if not self._agree(machine, self._lead):
            faults.append(
                f"the clock of {daemon} is {_difference(machine - self._lead)} the network's time, which runs on "
                "without it. Correct that clock. If it is right and this daemon leads, run `relaysched confirm-clock`"
            )
        if not self._agree(self._redis_lead, self._lead):
            faults.append(f"the clock of Redis is {_difference(self._redis_lead - self._lead)} the network's time")
        if not self.clock.has_same_options(self._asked_for):
            faults.append(
                f"{daemon} was started with {_options(self._asked_for)}, but the network keeps to "
                f"{_options(self.clock)}. Restart it to match or, if it leads and the change is meant, "
                "run `relaysched confirm-clock`"
            )
        return faults

    def _agree(self, one: float, other: float) -> bool:
        return abs(one - other) <= self._largest_step_s


def _machine_lead() -> float:
    return time.time() - _steady()


def _difference(seconds: float) -> str:
    # Clocks are often wrong by a round amount. The 0.7 s keeps its text from flickering between two roundings.
    size = abs(seconds) + 0.7
    amount = f"{size / 3600:.1f} h" if size >= 3600 else f"{size / 60:.1f} min"
    return f"{amount} {'ahead of' if seconds > 0 else 'behind'}"


def _options(clock: Clock) -> str:
    return f"--start {iso(int(clock.start))} --speed {clock.speed:g}" if clock.is_rehearsal else "the real time"
