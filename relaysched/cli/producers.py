"""Commands that print events or schemas: `windows`, `import`, `generate` and `schema`."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from relaysched.cli import options
from relaysched.cli.options import Spelling, grouped, pairs, time_of
from relaysched.errors import UserError

if TYPE_CHECKING:
    from relaysched.events.models import Event

At = Annotated[str | None, Option(metavar="TIME", help="The events' `at`. Default: a day before they matter.")]
_STATION_FIELDS = ("latitude_deg", "longitude_deg", "height_m", "mask_deg")


@grouped
def windows(
    spelling: Spelling,
    relays: Annotated[list[Path] | None, Option(metavar="FILE", help="The relays' TLE or OMM.")] = None,
    users: Annotated[list[Path] | None, Option(metavar="FILE", help="The spacecraft's TLE or OMM.")] = None,
    start: Annotated[str, Option(metavar="TIME")] = "now",
    hours: Annotated[float, Option(min=0, max=24 * 366)] = 24,
    station: Annotated[list[str] | None, Option(metavar="NAME=LAT,LON[,METRES[,MASK]]", help="In degrees.")] = None,
    grazing_km: Annotated[
        float | None, Option(help="The line of sight clears the Earth by this. Default: 100.")
    ] = None,
    field_of_view: Annotated[float | None, Option(metavar="DEGREES", help="Half-angle from a relay's nadir.")] = None,
    antennas: Annotated[int | None, Option(help="Antennas per relay, named RELAY SA1, RELAY SA2, ...")] = None,
    at: At = None,
    config: options.Config = None,
) -> None:
    """Compute visibility from orbits and print it as window_release events."""
    from relaysched.config.settings import load_settings
    from relaysched.sources.elements import read_elements
    from relaysched.sources.findings import Found, window_events
    from relaysched.sources.inputs import as_log
    from relaysched.sources.visibility import compute_windows

    stations = {name: _station(text) for name, text in pairs("--station", station).items()}
    given = {"relays": relays, "users": users, "stations": stations or None, "grazing_km": grazing_km}
    given |= {"field_of_view_deg": field_of_view, "antennas_per_relay": antennas}
    settings = load_settings(
        config, {f"orbits.{key}": value for key, value in given.items()}, encoding=spelling.encoding
    )
    orbits, reading = settings.orbits, spelling.options(settings)
    if not orbits.users:
        raise UserError("--users: missing; name a file with the spacecraft's elements")
    first = time_of("--start", start, reading)
    fleets = read_elements(orbits.relays, reading), read_elements(orbits.users, reading)
    found = compute_windows(*fleets, first, first + round(hours * 3600), orbits, settings)
    releases = [Found(event, "orbits") for event in window_events("window_release", found)]
    _print(item.event for item in as_log(releases, at=time_of("--at", at, reading) if at else None))


def _station(text: str) -> dict[str, str]:
    numbers = text.split(",")
    if not 2 <= len(numbers) <= len(_STATION_FIELDS):
        raise UserError(f"--station: {text!r} is not LAT,LON[,METRES[,MASK]]")
    return dict(zip(_STATION_FIELDS, numbers, strict=False))


@grouped
def import_files(inputs: options.Inputs, spelling: Spelling, at: At = None, config: options.Config = None) -> None:
    """Turn access reports and CSV or xlsx tables of tasks, windows or outages into events."""
    from relaysched.config.settings import load_settings
    from relaysched.sources.inputs import as_log, read_inputs

    reading = spelling.options(load_settings(config, encoding=spelling.encoding))
    stamp = time_of("--at", at, reading) if at else None
    _print(item.event for item in as_log(read_inputs(inputs, reading), several_files=len(inputs) > 1, at=stamp))


def generate(
    out: Annotated[Path | None, Option(metavar="FILE", help="Write here, with settings beside it.")] = None,
    live: Annotated[bool, Option("--live", help="Arrivals over the day, with emergencies and disruptions.")] = False,
    start: Annotated[str | None, Option("--start", "--date", metavar="TIME", help="Default: today, 00:00 UTC.")] = None,
    hours: Annotated[int, Option(min=1, max=24 * 366)] = 24,
    tasks: Annotated[int, Option(min=0)] = 300,
    spacecraft: Annotated[int, Option(min=1)] = 10,
    relays: Annotated[int, Option(min=1)] = 3,
    mean: Annotated[float, Option(min=1, max=1e6, help="Of the theoretical duration, in seconds.")] = 900,
    std: Annotated[float, Option(min=0, max=1e6, help="Of the theoretical duration, in seconds.")] = 300,
    emergencies: Annotated[int | None, Option(min=0, help="Default: one per 15 tasks if live.")] = None,
    disruptions: Annotated[int | None, Option(min=0, help="Default: one per 30 tasks if live.")] = None,
    seed: Annotated[int, Option(min=0)] = 0,
) -> None:
    """Write a seeded workload on a built-in constellation."""
    from relaysched.config.settings import to_toml
    from relaysched.events import files
    from relaysched.replay import workload

    first = time_of("--start", start) if start else time_of("", "now") // 86_400 * 86_400
    emergencies = tasks // 15 * live if emergencies is None else emergencies
    disruptions = tasks // 30 * live if disruptions is None else disruptions
    wish = workload.Workload(first, seed, hours, tasks, spacecraft, relays, mean, std, live, emergencies, disruptions)
    events = workload.generate(wish)
    if out is None:
        _print(events)
    else:
        files.write_lines(out, events)
        files.write_text(files.settings_beside(out), [to_toml(wish.settings)])


def schema(name: Annotated[Literal["event", "decision", "plan"] | None, Argument(help="Default: all.")] = None) -> None:
    """Print the JSON Schema of an event, a decision or a plan."""
    from relaysched.events.decisions import Decision
    from relaysched.events.parsing import EVENT
    from relaysched.events.plan import Plan

    schemas = {"event": EVENT.json_schema(), "decision": Decision.model_json_schema(), "plan": Plan.model_json_schema()}
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    print(
        json.dumps(dialect | schemas[name] if name else {key: dialect | one for key, one in schemas.items()}, indent=2)
    )


def _print(events: Iterable["Event"]) -> None:
    sys.stdout.writelines(event.to_json() + "\n" for event in events)
    sys.stdout.flush()
