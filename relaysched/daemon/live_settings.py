"""The settings of a running daemon, which `reload` can change."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path

from relaysched.config.reloading import digests, without_restart
from relaysched.config.scheduling import Scheduling
from relaysched.config.settings import Settings
from relaysched.errors import UserError

# The daemons of a network do not all reload in the same instant.
_MAY_DIFFER_S = 1.5


class LiveSettings:
    """Read `current` at each use. What keeps a copy, as another process must, adds itself to `listeners`.

    `own` is what the file said. `current` differs from it where the network schedules under other settings.
    """

    def __init__(self, read: Callable[[], Settings], file: Path | None) -> None:
        self.own = self.current = read()
        self.daemon = self.own.daemon
        self.listeners: list[Callable[[], None]] = []
        self.digests = self._own_digests = digests(self.own)
        self._read, self._file = read, file
        self._scheduling: Scheduling | None = None
        self._agreed_at = time.monotonic()

    def read_again(self) -> tuple[Settings, list[str]]:
        """What a reload would take, and the changed settings that need a restart. Raises `UserError`."""
        # A pipe is empty the second time, which would pass for the default settings.
        if self._file and not self._file.is_file():
            raise UserError(f"{self._file} is gone, or is not a file that can be read again")
        return without_restart(self.own, self._read())

    def replace(self, settings: Settings, scheduling: Scheduling) -> list[str]:
        """Returns the tables that have changed."""
        own, current = self.own, self.current
        self.own, self._own_digests = settings, digests(settings)
        self._combine(scheduling)
        return [
            name
            for name, table in settings
            if table != getattr(own, name) or getattr(self.current, name) != getattr(current, name)
        ]

    def follow(self, scheduling: Scheduling) -> None:
        """Notes under which settings the network schedules."""
        if scheduling is not self._scheduling:
            self._combine(scheduling)

    def differences(self, leaders: Mapping[str, str]) -> list[str]:
        """The tables in which the file has for a while differed from what is in force, given the leader's digests."""
        in_force = (self.digests, leaders)
        names = [name for name, own in self._own_digests.items() if any(one.get(name, own) != own for one in in_force)]
        if not names:
            self._agreed_at = time.monotonic()
        return names if time.monotonic() - self._agreed_at > _MAY_DIFFER_S else []

    def _combine(self, scheduling: Scheduling) -> None:
        self._scheduling = scheduling
        # Readers notice a change with `is`, so equal settings must stay the same object.
        if (combined := self.own.model_copy(update=dict(scheduling))) != self.current:
            self.current, self.digests = combined, digests(combined)
