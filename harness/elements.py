"""Element files for the built-in constellation."""

from pathlib import Path
from typing import Any

from sgp4 import exporter

from relaysched.sources.orbits import constellation
from relaysched.sources.orbits.elements import Satellite


def fleet(epoch: int, relays: int = 2, users: int = 3) -> tuple[list[Satellite], list[Satellite]]:
    return _catalogued(constellation.relays(relays, epoch), 100), _catalogued(constellation.users(users, epoch), 200)


def as_tle(satellites: list[Satellite]) -> str:
    return "".join("\n".join([satellite.name, *exporter.export_tle(satellite.orbit), ""]) for satellite in satellites)


def write_fleet(folder: Path, epoch: int, **sizes: int) -> list[Path]:
    paths = [folder / "relays.tle", folder / "users.tle"]
    for path, satellites in zip(paths, fleet(epoch, **sizes), strict=True):
        path.write_text(as_tle(satellites))
    return paths


def as_omm(satellites: list[Satellite]) -> list[dict[str, Any]]:
    return [exporter.export_omm(satellite.orbit, satellite.name) for satellite in satellites]


def _catalogued(satellites: list[Satellite], first_number: int) -> list[Satellite]:
    for number, satellite in enumerate(satellites, start=first_number):
        orbit = satellite.orbit
        orbit.satnum_str, orbit.classification, orbit.intldesg = f"{number:05}", "U", "30001A"
    return satellites
