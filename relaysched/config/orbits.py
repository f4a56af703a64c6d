"""Settings for computing windows from orbits."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from relaysched.config.section import Section

Mask = tuple[tuple[float, float], ...]
"""Azimuths from north through east, in order, each with the lowest elevation that a station can use there."""
_AMOUNT = r"(\d+(?:\.\d*)?)"
_ANGLE = re.compile(rf"([NSEW+−-]?)\s*{_AMOUNT}(?:[°:\s]+{_AMOUNT}(?:['′:\s]+{_AMOUNT})?)?[°'′\"″\s]*([NSEW]?)")
_LOWEST_MASK_DEG = -10


def _degrees(value: object, directions: str) -> object:
    """Also 105W, or degrees, minutes and seconds as in 40°26'46"N. `directions` has the positive one first."""
    if not isinstance(value, str) or not (match := _ANGLE.fullmatch(value.strip().upper())):
        return value
    before, degrees, minutes, seconds, after = match.groups("0")
    if (before and after) or before + after not in ("", *"+-−", *directions):
        raise ValueError(f"{value!r} must have either a sign or one of the letters {' and '.join(directions)}")
    if max(float(minutes), float(seconds)) >= 60:
        raise ValueError(f"{value!r} has 60 or more minutes or seconds")
    size = float(degrees) + float(minutes) / 60 + float(seconds) / 3600
    return -size if before + after in ("-", "−", directions[1]) else size


def _mask(value: Any) -> Mask:
    """A single number is the elevation all around."""
    try:
        pairs = value if isinstance(value, list | tuple) else [(0, value)]
        points = [(float(azimuth), float(elevation)) for azimuth, elevation in pairs]
    except (TypeError, ValueError):
        points = []
    if not points:
        raise ValueError("must be an elevation, or pairs of azimuth and elevation such as [[0, 5], [90, 25]]")
    for azimuth, elevation in points:
        if not -180 <= azimuth <= 360:
            raise ValueError(f"the azimuth {azimuth:g} is not between 0 and 360")
        if not _LOWEST_MASK_DEG <= elevation < 90:
            raise ValueError(f"the elevation {elevation:g} is not between {_LOWEST_MASK_DEG} and 90")
    # Two points at one azimuth are a wall, and keep their order. So does a point at 360 with one at 0.
    return tuple(sorted(((a + 360 * (a < 0), elevation) for a, elevation in points), key=lambda point: point[0]))


class Station(Section):
    """A ground station on the WGS 84 ellipsoid."""

    latitude_deg: Annotated[float, Field(ge=-90, le=90), BeforeValidator(lambda value: _degrees(value, "NS"))]
    longitude_deg: Annotated[float, Field(ge=-360, le=360), BeforeValidator(lambda value: _degrees(value, "EW"))]
    height_m: float = Field(default=0, ge=-500, le=10_000)
    mask_deg: Annotated[Mask, BeforeValidator(_mask)] = ((0, 5),)


class Orbits(Section):
    relays: tuple[Path, ...] = ()
    users: tuple[Path, ...] = ()
    stations: dict[str, Station] = Field(default_factory=dict)
    grazing_km: float = Field(default=100, ge=0, le=5000)
    field_of_view_deg: float | None = Field(default=None, gt=0, le=180, description="Half-angle from a relay's nadir.")
    sun_exclusion_deg: float = Field(default=0, ge=0, le=180, description="No window with the Sun this near.")
    antennas_per_relay: int = Field(default=1, ge=1, le=100)
    stale_days: float = Field(default=14, gt=0)
    skip_bad: bool = Field(default=False, description="For commands. The daemon always skips what is bad.")
    horizon_h: float = Field(default=24, gt=0, le=24 * 60)
    check_every_s: float = Field(default=10, gt=0)

    @model_validator(mode="after")
    def _both_ends(self) -> Self:
        if self.users and not (self.relays or self.stations):
            raise ValueError("users need relays or stations to see them")
        return self
