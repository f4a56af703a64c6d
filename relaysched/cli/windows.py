"""The command `windows`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from relaysched.cli import options
from relaysched.cli.options import Notation, grouped, pairs, time_of
from relaysched.cli.output import print_events
from relaysched.errors import UserError

_STATION_FIELDS = ("latitude_deg", "longitude_deg", "height_m", "mask_deg")
_STATION_HELP = "Such as Valley=40N,105W,1650,5. MASK is an elevation, or AZIMUTH:ELEVATION,... as in 0:5,90:25,180:5."


@grouped
def windows(
    notation: Notation,
    relays: Annotated[list[Path] | None, Option(metavar="FILE", help="The relays' TLE, OMM or OEM.")] = None,
    users: Annotated[list[Path] | None, Option(metavar="FILE", help="The spacecraft's TLE, OMM or OEM.")] = None,
    start: Annotated[str, Option(metavar="TIME")] = "now",
    hours: Annotated[float, Option(min=0, max=24 * 366)] = 24,
    station: Annotated[list[str] | None, Option(metavar="NAME=LAT,LON[,METRES[,MASK]]", help=_STATION_HELP)] = None,
    grazing_km: Annotated[
        float | None, Option(help="The line of sight clears the Earth by this. Default: 100.")
    ] = None,
    field_of_view: Annotated[float | None, Option(metavar="DEGREES", help="Half-angle from a relay's nadir.")] = None,
    sun_exclusion: Annotated[float | None, Option(metavar="DEGREES", help="No window with the Sun this near.")] = None,
    antennas: Annotated[int | None, Option(help="Antennas per relay, named RELAY SA1, RELAY SA2, ...")] = None,
    skip_bad: Annotated[bool, Option("--skip-bad", help="Leave out damaged and decayed objects.")] = False,
    at: options.At = None,
    config: options.Config = None,
) -> None:
    """Compute visibility from orbits and print it as window_release events."""
    from relaysched.config.settings import load_settings
    from relaysched.orbits.releases import releases_from_orbits
    from relaysched.sources.inputs import as_log

    stations = {name: _station(text) for name, text in pairs("--station", station).items()}
    given = {"relays": relays, "users": users, "stations": stations or None, "grazing_km": grazing_km}
    given |= {"field_of_view_deg": field_of_view, "antennas_per_relay": antennas, "skip_bad": skip_bad or None}
    given |= {"sun_exclusion_deg": sun_exclusion}
    settings = load_settings(
        config, {f"orbits.{key}": value for key, value in given.items()}, encoding=notation.encoding
    )
    orbits, reading = settings.orbits, notation.options(settings)
    if not orbits.users:
        raise UserError("--users: missing; name a file with the spacecraft's orbits")
    first = time_of("--start", start, reading)
    releases = releases_from_orbits(settings, first, first + round(hours * 3600), reading)
    print_events(item.event for item in as_log(releases, at=time_of("--at", at, reading) if at else None))


def _station(text: str) -> dict[str, object]:
    words = text.split(",", maxsplit=len(_STATION_FIELDS) - 1)
    if len(words) < 2:
        raise UserError(f"--station: {text!r} is not LAT,LON[,METRES[,MASK]]")
    fields: dict[str, object] = dict(zip(_STATION_FIELDS, words, strict=False))
    if ":" in (mask := str(fields.get("mask_deg"))):
        fields["mask_deg"] = [point.split(":") for point in mask.split(",")]
    return fields
