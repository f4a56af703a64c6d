"""An invented network: relays with two dishes and a multiple-access antenna, and two ground dishes that can join."""

from collections.abc import Sequence
from random import Random

from relaysched.config.orbits import Station
from relaysched.config.scheduling import Antenna, Service
from relaysched.events.models import Request

SERVICES = {
    "MA": Service(setup_s=30, teardown_s=0),
    "S": Service(setup_s=180, teardown_s=60),
    "Ku": Service(setup_s=240, teardown_s=120),
    "Ka": Service(setup_s=360, teardown_s=240, rate_bps=300e6),
    "X": Service(setup_s=120, teardown_s=60),
    "X weak": Service(setup_s=300, teardown_s=60),
}
STATIONS = {
    "Ridge 1": Station(latitude_deg=28.0, longitude_deg=-16.0, height_m=900, mask_deg=5),
    "Ridge 2": Station(latitude_deg=28.1, longitude_deg=-16.2, height_m=600, mask_deg=7),
}
_ON_THE_GROUND = {
    **{name: Antenna(relay="Ridge", services=("X",)) for name in STATIONS},
    "Ridge array": Antenna(relay="Ridge", services=("X weak",), members=tuple(STATIONS)),
}
_RELAYED_SHARES = {"MA": 40, "S": 22, "Ku": 17, "Ka": 13}
_GROUND_SHARES = {"X": 5, "X weak": 3}
# A station sees a spacecraft for minutes, a few times a day.
_GROUND_DURATION_S, _GROUND_WINDOW_S = (120, 360), 12 * 3600
_CUSTOMERS = ("Crewed flight", "Earth imaging", "Astronomy", "Weather")


def antennas(relays: Sequence[str]) -> dict[str, Antenna]:
    found = {}
    for relay in relays:
        found[f"{relay} SA1"] = Antenna(relay=relay, services=("S", "Ku", "Ka"))
        found[f"{relay} SA2"] = Antenna(relay=relay, services=("S", "Ku"))
        found[f"{relay} MA"] = Antenna(relay=relay, services=("MA",), beams=4, field_of_view_deg=10)
    return found | _ON_THE_GROUND


def with_service(task: Request, random: Random, spacecraft: Sequence[str], end: int, *, is_urgent: bool) -> Request:
    """It gains a service and a customer. A download over Ka is asked for in bytes."""
    can_wait = not is_urgent and task.earliest + _GROUND_WINDOW_S <= end
    shares = _RELAYED_SHARES | (_GROUND_SHARES if can_wait else {})
    (service,) = random.choices(list(shares), list(shares.values()))
    customer = _CUSTOMERS[spacecraft.index(task.spacecraft) % len(_CUSTOMERS)]
    changes: dict[str, object] = {"service": service, "customer": customer}
    if service in _GROUND_SHARES:
        changes |= {"duration_s": random.randint(*_GROUND_DURATION_S), "latest": task.earliest + _GROUND_WINDOW_S}
    elif (rate_bps := SERVICES[service].rate_bps) and task.duration_s:
        changes |= {"duration_s": None, "volume_bytes": int(task.duration_s * rate_bps) // 8}
    return task.model_copy(update=changes)
