"""An invented constellation for workloads and the demo. Its elements are set at the date asked for."""

import math

from sgp4.api import WGS72, Satrec

from relaysched.orbits.satellites import ElementSet, Satellite

_SGP4_EPOCH_BEFORE_1970_DAYS = 7306
_MU_KM3_S2, _EARTH_RADIUS_KM, _GEOSTATIONARY_KM = 398_600.8, 6378.135, 35_786
_GOLDEN_ANGLE_DEG = 137.508
# Height in km and inclination in degrees: stations, observatories and sun-synchronous imagers.
_LOW_ORBITS = (
    (415, 51.6),
    (705, 98.2),
    (540, 28.5),
    (390, 41.5),
    (825, 98.7),
    (590, 20.6),
    (500, 97.4),
    (440, 65),
    (1330, 66),
)
_NAMES = (
    "Albatross",
    "Bittern",
    "Curlew",
    "Dunlin",
    "Egret",
    "Fulmar",
    "Gannet",
    "Heron",
    "Ibis",
    "Jaeger",
    "Kestrel",
    "Lapwing",
)


def relay_names(count: int) -> list[str]:
    return [f"Relay {number}" for number in range(1, count + 1)]


def relays(count: int, epoch: int) -> list[Satellite]:
    """Spread evenly around the geostationary belt."""
    return [
        _satellite(name, epoch, _GEOSTATIONARY_KM, 1 + index % 3, 0, 360 * index / count)
        for index, name in enumerate(relay_names(count))
    ]


def users(count: int, epoch: int) -> list[Satellite]:
    fleet = []
    for index in range(count):
        series, member = divmod(index, len(_NAMES))
        name = _NAMES[member] + (f" {series + 1}" if series else "")
        height_km, inclination = _LOW_ORBITS[index % len(_LOW_ORBITS)]
        fleet.append(_satellite(name, epoch, height_km, inclination, index * _GOLDEN_ANGLE_DEG, index * 83))
    return fleet


def _satellite(name: str, epoch: int, height_km: float, inclination: float, node: float, anomaly: float) -> Satellite:
    radians_per_minute = 60 * math.sqrt(_MU_KM3_S2 / (_EARTH_RADIUS_KM + height_km) ** 3)
    tilt, phase, plane = (math.radians(degrees % 360) for degrees in (inclination, anomaly, node))
    orbit = Satrec()
    days = epoch / 86_400 + _SGP4_EPOCH_BEFORE_1970_DAYS
    orbit.sgp4init(WGS72, "i", 0, days, 0.0, 0.0, 0.0, 0.0005, 0.0, tilt, phase, radians_per_minute, plane)
    return Satellite(name, [ElementSet(name, name, orbit)])
