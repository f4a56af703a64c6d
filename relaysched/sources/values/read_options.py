"""What the user says about input files where the files cannot."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

from relaysched.config.scheduling import Limits

DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]
Side = Literal["from", "to"]
Kind = Literal["windows", "outages", "tasks", "bookings"]


@dataclass(frozen=True)
class ReadOptions:
    zone: tzinfo | None = None
    date_order: DateOrder | None = None
    decimal: Decimal | None = None
    encoding: str | None = None
    antenna_side: Side | None = None
    renames: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)
    kind: Kind | None = None
    antennas: tuple[str, ...] = ()
    spacecraft: tuple[str, ...] = ()
    epoch: int | None = None
    now: Callable[[], int | None] = lambda: None
    """The network's time, if there is one. Booked pieces that have begun by then are left out."""
    tell: Callable[[str], object] = lambda message: None
    """Is given the lines that say how each file was read."""

    def name(self, text: str) -> str:
        return self.renames.get(text, text)
