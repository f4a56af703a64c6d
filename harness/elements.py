"""Orbit files for the built-in constellation."""

from pathlib import Path
from typing import Any

import numpy as np
from sgp4 import exporter

from relaysched.events.times import iso
from relaysched.orbits import constellation
from relaysched.orbits.frames import julian
from relaysched.orbits.satellites import Satellite


def fleet(epoch: int, relays: int = 2, users: int = 3) -> tuple[list[Satellite], list[Satellite]]:
    return _catalogued(constellation.relays(relays, epoch), 100), _catalogued(constellation.users(users, epoch), 200)


def as_tle(satellites: list[Satellite]) -> str:
    return "".join(
        "\n".join([satellite.name, *exporter.export_tle(satellite.sets[0].orbit), ""]) for satellite in satellites
    )


def write_fleet(folder: Path, epoch: int, **sizes: int) -> list[Path]:
    paths = [folder / "relays.tle", folder / "users.tle"]
    for path, satellites in zip(paths, fleet(epoch, **sizes), strict=True):
        path.write_text(as_tle(satellites))
    return paths


def as_omm(satellites: list[Satellite]) -> list[dict[str, Any]]:
    return [exporter.export_omm(satellite.sets[0].orbit, satellite.name) for satellite in satellites]


def as_oem(satellite: Satellite, *segments: range) -> str:
    """Its first element set as an ephemeris in TEME and UTC, with a state at each of the times."""
    lines = ["CCSDS_OEM_VERS = 2.0", "CREATION_DATE = 2030-01-01T00:00:00", "ORIGINATOR = relaysched"]
    for times in segments:
        stamps = [iso(time).rstrip("Z") for time in times]
        lines += ["META_START", f"OBJECT_NAME = {satellite.name}", "OBJECT_ID = 2030-001A", "CENTER_NAME = EARTH"]
        lines += ["REF_FRAME = TEME", "TIME_SYSTEM = UTC", f"START_TIME = {stamps[0]}", f"STOP_TIME = {stamps[-1]}"]
        lines += ["META_STOP"]
        states = np.hstack(satellite.sets[0].orbit.sgp4_array(*julian(np.array(times)))[1:])
        lines += [stamp + (" {:.6f}" * 6).format(*state) for stamp, state in zip(stamps, states, strict=True)]
    return "\n".join([*lines, ""])


def _catalogued(satellites: list[Satellite], first_number: int) -> list[Satellite]:
    for number, satellite in enumerate(satellites, start=first_number):
        orbit = satellite.sets[0].orbit
        orbit.satnum_str, orbit.classification, orbit.intldesg = f"{number:05}", "U", "30001A"
    return satellites
