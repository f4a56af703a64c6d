"""What the user says about input files where the files cannot."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

from relaysched.config.scheduling import Limits

DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]
Side = Literal["from", "to"]
Kind = Literal["windows", "outages", "tasks", "bookings"]

_OFFSET = re.compile(r"(?:utc|gmt)?\s*([+-])(\d{1,2})(?::?(\d\d))?", re.IGNORECASE)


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
    """Asked only for bookings. Those that have begun by then are history, and only the rest of their tasks is taken."""
    tell: Callable[[str], object] = lambda message: None
    """Hears what each file was taken for."""

    def name(self, text: str) -> str:
        return self.renames.get(text, text)


def parse_zone(text: str) -> tzinfo:
    """UTC, an offset such as +08:00, or a name such as Europe/Berlin."""
    if text.upper() in ("Z", "UT", "UTC", "UTCG", "GMT", "ZULU"):
        return UTC
    if match := _OFFSET.fullmatch(text):
        sign, hours, minutes = match.groups()
        return timezone(timedelta(hours=int(hours), minutes=int(minutes or 0)) * (-1 if sign == "-" else 1))
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{text!r} is not a time zone such as UTC, +08:00 or Europe/Berlin") from None
