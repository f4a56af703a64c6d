"""Time systems and reference frames, from Skyfield's built-in tables. Skyfield is loaded only where it is needed.

Polar motion is left out, which moves a point on the ground by some 10 m.
"""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relaysched.config.orbits import Station
from relaysched.sources.values.zones import JULIAN_DATE_OF_1970, timescale

Floats = NDArray[np.float64]
Times = NDArray[np.int64]
ToTeme = Callable[[Floats, Times], Floats]

_DAY_S = 86_400
# For each system: a scale of Skyfield's, that scale's lead in seconds, and the rate of the system's drift since 1977.
_TIME_SYSTEMS = {
    "UTC": ("utc", 0, 0.0),
    "TAI": ("tai", 0, 0.0),
    "GPS": ("tai", 19, 0.0),
    "TT": ("tt", 0, 0.0),
    "TDT": ("tt", 0, 0.0),
    "TDB": ("tdb", 0, 0.0),
    "TCG": ("tt", 0, 6.969290134e-10),
    "TCB": ("tdb", 0, 1.550519768e-8),
    "UT1": ("ut1", 0, 0.0),
}
_START_OF_1977 = 2557 * _DAY_S
_EARTH_FIXED = re.compile(r"ITR[FS]\d*|GRC|TDR|EFG|GTOD|ECEF|WGS84")
_INERTIAL = {
    **dict.fromkeys(("GCRF", "GCRS", "ICRF", "ICRF1", "ICRF2", "ICRF3"), "ICRS"),
    **dict.fromkeys(("EME2000", "J2000", "MEME2000"), "J2000"),
    **dict.fromkeys(("MOD", "MODEARTH", "MOEEARTH"), "MOD"),
    **dict.fromkeys(("TOD", "TODEARTH", "TOEEARTH"), "TOD"),
    **dict.fromkeys(("TEME", "TEMEOFDATE", "TEMEOFEPOCH"), "TEME"),
}


def julian(times: Times) -> tuple[Floats, Floats]:
    days, seconds = np.divmod(times, _DAY_S)
    return days + JULIAN_DATE_OF_1970, seconds / _DAY_S


def atomic_seconds(days: Times, seconds: Floats, system: str = "UTC") -> Floats:
    """Readings of a time system's clock, as TAI seconds since 1970. Unlike UTC, these never leap."""
    if system not in _TIME_SYSTEMS:
        raise ValueError(f"TIME_SYSTEM: {system} is not one of {', '.join(_TIME_SYSTEMS)}")
    scale, ahead_s, rate = _TIME_SYSTEMS[system]
    seconds = seconds + ahead_s - rate * (days * _DAY_S + seconds - _START_OF_1977)
    moments = getattr(timescale(), scale)(1970, 1, 1 + days, 0, 0, seconds)
    return np.asarray((moments.whole - JULIAN_DATE_OF_1970) * _DAY_S + moments.tai_fraction * _DAY_S)


def atomic_from_unix(times: Times) -> Floats:
    return atomic_seconds(times // _DAY_S, (times % _DAY_S).astype(np.float64))


def unix_from_atomic(seconds: float) -> float:
    return round(float(_moment(seconds).utc_datetime().timestamp()), 3)


def conversion_to_teme(frame: str, frame_epoch: float | None) -> ToTeme:
    """For a frame by its CCSDS name. With an epoch, in TAI seconds, a frame "of date" stands still."""
    plain = re.sub(r"[-_ ]", "", frame)
    if _EARTH_FIXED.fullmatch(plain):
        return from_earth_fixed
    if plain not in _INERTIAL:
        raise ValueError(f"REF_FRAME: {frame} is not one of EME2000, GCRF, ICRF, MOD, TOD, TEME and ITRF")
    if frame_epoch is None and re.search("EPOCH|^[MT]OE", plain):
        raise ValueError(f"REF_FRAME: {frame} needs a REF_FRAME_EPOCH")

    def convert(positions: Floats, times: Times) -> Floats:
        # These frames drift by a fraction of an arcsecond a day, so a day's rotation is nearly linear.
        days, index = np.unique(times // _DAY_S, return_inverse=True)
        first, last = (
            np.einsum("nij,nj->ni", np.array(matrices)[index], positions)
            for matrices in ([_to_teme(_INERTIAL[plain], frame_epoch, day) for day in days + n] for n in (0, 1))
        )
        return np.asarray(first + (last - first) * (times % _DAY_S / _DAY_S)[:, None])

    return convert


def from_earth_fixed(vectors: Floats, times: Times) -> Floats:
    """One vector for each time, or one for all."""
    from skyfield.sgp4lib import theta_GMST1982

    whole, fraction = julian(times)
    days, index = np.unique(times // _DAY_S, return_inverse=True)
    theta = theta_GMST1982(whole, fraction + np.array([_ut1_minus_utc(day) for day in days])[index] / _DAY_S)[0]
    (x, y, z), cosine, sine = vectors.T, np.cos(theta), np.sin(theta)
    return np.column_stack([x * cosine - y * sine, x * sine + y * cosine, z + 0 * theta])


@lru_cache(maxsize=1024)
def ground_and_zenith(station: Station) -> tuple[Floats, Floats]:
    """Fixed to the Earth."""
    from skyfield.api import wgs84

    ground, above = (
        wgs84.latlon(station.latitude_deg, station.longitude_deg, station.height_m + rise).itrs_xyz.km
        for rise in (0, 1000)
    )
    return ground, above - ground


@lru_cache(maxsize=4096)
def _ut1_minus_utc(day: int) -> float:
    return float(timescale().utc(1970, 1, 1 + day, 12).dut1)


@lru_cache(maxsize=4096)
def _to_teme(frame: str, frame_epoch: float | None, day: int) -> Floats:
    midnight = _moment(day * _DAY_S)
    of_date = midnight if frame_epoch is None else _moment(frame_epoch)
    return np.asarray(_from_icrs("TEME", midnight) @ _from_icrs(frame, of_date).T)


def _from_icrs(frame: str, moment: Any) -> Any:
    from skyfield import framelib
    from skyfield.sgp4lib import TEME

    if frame in ("ICRS", "J2000"):
        return framelib.ICRS_to_J2000 if frame == "J2000" else np.identity(3)
    of_date = {"MOD": framelib.mean_equator_and_equinox_of_date, "TOD": framelib.true_equator_and_equinox_of_date}
    return of_date.get(frame, TEME).rotation_at(moment)


def _moment(atomic: float) -> Any:
    return timescale().tai_jd(JULIAN_DATE_OF_1970 + atomic // _DAY_S, atomic % _DAY_S / _DAY_S)
