"""What a request asks for, once the defaults of its service and of the rules are filled in."""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import ceil
from typing import Any

from pydantic import ValidationError

from relaysched.config.scheduling import Scheduling, Service
from relaysched.events.models import Request
from relaysched.verify.intervals import Intervals, paint

FOREVER = 2**62
_NO_DEFAULTS = Service()


@dataclass(frozen=True, slots=True)
class Terms:
    request: Request
    duration: int
    minimum: int
    setup: int
    teardown: int
    min_piece: int
    bytes_per_s: Fraction | None
    own_windows: dict[str, Intervals] | None

    @property
    def pinned(self) -> bool:
        return self.request.pinned or self.request.protected

    def asks_the_same_as(self, other: "Terms") -> bool:
        """It makes no difference whether a default is spelt out, or in which order antennas are listed."""
        blank = dict.fromkeys(("min_duration_s", "setup_s", "teardown_s", "min_piece_s", "rate_bps"))
        mine, theirs = (
            replace(one, request=one.request.model_copy(update=blank | {"antennas": _as_set(one.request.antennas)}))
            for one in (self, other)
        )
        return dict(mine.request) == dict(theirs.request) and replace(mine, request=theirs.request) == theirs


def terms_of(request: Request, settings: Scheduling) -> Terms | None:
    """None if the request makes no sense: a volume without a rate, or a minimum above the transfer time."""
    service = settings.services.get(request.service or "", _NO_DEFAULTS)

    def given(name: str) -> int:
        values = (getattr(source, name, None) for source in (request, service, settings.rules))
        return int(next(value for value in values if value is not None))

    rate = request.rate_bps or service.rate_bps
    bytes_per_s = Fraction(str(rate)) / 8 if rate else None
    duration = ceil(request.volume_bytes / bytes_per_s) if request.volume_bytes and bytes_per_s else request.duration_s
    if duration is None or duration < (minimum := request.min_duration_s or duration):
        return None
    times = given("setup_s"), given("teardown_s"), given("min_piece_s")
    return Terms(request, duration, minimum, *times, bytes_per_s, _own_windows(request))


def changed(old: Terms, changes: dict[str, Any], settings: Scheduling) -> Terms | None:
    """The terms after a `task_change`; None if there can be none. Defaults that it does not touch stay as they were."""
    fields = dict(old.request)
    if changes.get("duration_s") or changes.get("volume_bytes"):
        fields |= {"duration_s": None, "volume_bytes": None}
    try:
        request = Request.model_validate(
            {name: value for name, value in (fields | changes).items() if value is not None}
        )
    except ValidationError:
        return None
    kept: dict[str, Any] = {"min_piece_s": old.min_piece}
    if request.service == old.request.service:
        kept |= {"setup_s": old.setup, "teardown_s": old.teardown, "rate_bps": old.bytes_per_s and 8 * old.bytes_per_s}
    terms = terms_of(request.model_copy(update={name: kept[name] for name in kept.keys() - changes.keys()}), settings)
    return terms and replace(terms, request=request)


def _as_set(names: tuple[str, ...] | None) -> frozenset[str] | None:
    return None if names is None else frozenset(names)


def _own_windows(request: Request) -> dict[str, Intervals] | None:
    if request.windows is None:
        return None
    windows: dict[str, Intervals] = {}
    for window in request.windows:
        paint(windows.setdefault(window.antenna, []), window.start, window.end)
    return windows
