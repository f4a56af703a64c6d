"""Settings for computing windows from orbits."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from relaysched.config.section import Section


class Station(Section):
    """A ground station on the WGS 84 ellipsoid."""

    latitude_deg: float = Field(ge=-90, le=90)
    longitude_deg: float = Field(ge=-180, le=360)
    height_m: float = Field(default=0, ge=-500, le=10_000)
    mask_deg: float = Field(default=5, ge=-10, lt=90)


class Orbits(Section):
    relays: tuple[Path, ...] = ()
    users: tuple[Path, ...] = ()
    stations: dict[str, Station] = Field(default_factory=dict)
    grazing_km: float = Field(default=100, ge=0, le=5000)
    field_of_view_deg: float | None = Field(default=None, gt=0, le=180, description="Half-angle from a relay's nadir.")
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
