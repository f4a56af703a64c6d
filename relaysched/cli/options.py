"""Options that several commands share."""

import inspect
import math
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, BadParameter, Option

from relaysched.cli.output import complain
from relaysched.errors import Rejected, UserError

if TYPE_CHECKING:
    from relaysched.config.settings import Settings
    from relaysched.sources.values.read_options import ReadOptions


def finite(number: float) -> float:
    """A callback for an option. Typer takes `inf` for a number."""
    if not math.isfinite(number):
        raise BadParameter("must be a finite number")
    return number


Config = Annotated[Path | None, Option("--config", metavar="FILE", help="A TOML settings file.")]
Out = Annotated[Path, Option("--out", metavar="DIR", help="The folder to write to.")]
Seed = Annotated[int | None, Option("--seed", min=0, help="Seeds every random choice.")]
At = Annotated[str | None, Option(metavar="TIME", help="When the events become known. Default: a day ahead.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
DryRun = Annotated[bool, Option("--dry-run", help="Show what would happen, and change nothing.")]
Timeout = Annotated[float, Option("--timeout", min=0, callback=finite, help="Seconds to wait for each answer.")]
Timezone = Annotated[
    str | None, Option("--timezone", metavar="ZONE", help="For times that name no zone. Default: UTC.")
]
Inputs = Annotated[list[Path], Argument(metavar="FILE", help="Logs, reports, tables or schedules; - is stdin.")]
Algorithm = Annotated[str | None, Option("--algorithm", help="best, tscbt, greedy, ha-mcd or ha-tp.")]
Objective = Annotated[str | None, Option("--objective", help="completion, priority, time or fair.")]
Insertion = Annotated[str | None, Option("--insertion", help="earliest, latest or random.")]
_NAME_HELP = "For a file that names none. For several sections repeat it, or write {n} for the section's number."


@dataclass
class Target:
    """Which network on which server."""

    config: Config = None
    redis: Annotated[str | None, Option("--redis", metavar="URL", help="Default: the embedded server.")] = None
    network: Annotated[str | None, Option("--network", metavar="NAME", help="Default: default.")] = None
    data_dir: Annotated[Path | None, Option("--data-dir", metavar="DIR", help="The embedded server and archive.")] = (
        None
    )

    def settings(self, flags: dict[str, Any] | None = None) -> "Settings":
        from relaysched.config.settings import load_settings

        own = {"daemon.redis": self.redis, "daemon.network": self.network, "daemon.data_dir": self.data_dir}
        return load_settings(self.config, own | (flags or {}))


@dataclass
class Notation:
    """How files write their times, numbers and names."""

    timezone: Timezone = None
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, Option("--date-order", help="How to read 05/06/2026.")
    ] = None
    decimal: Annotated[Literal["point", "comma"] | None, Option("--decimal", help="The decimal mark.")] = None
    encoding: Annotated[str | None, Option("--encoding", help="For files that are not Unicode, such as gbk.")] = None
    antenna_side: Annotated[
        Literal["from", "to"] | None, Option("--antenna-side", help="Which end of A-To-B is the antenna.")
    ] = None
    rename: Annotated[
        list[str] | None, Option("--rename", metavar="OLD=NEW", help="Rename an antenna or spacecraft.")
    ] = None
    column: Annotated[
        list[str] | None, Option("--column", metavar="HEADER=FIELD", help="Name a column's field; HEADER=- skips it.")
    ] = None

    def options(self, settings: "Settings") -> "ReadOptions":
        from relaysched.sources.values.read_options import ReadOptions
        from relaysched.sources.values.zones import parse_zone

        with blaming("--timezone"):
            zone = parse_zone(self.timezone) if self.timezone else None
        return ReadOptions(
            zone=zone,
            date_order=self.date_order,
            decimal=self.decimal,
            encoding=self.encoding,
            antenna_side=self.antenna_side,
            renames=pairs("--rename", self.rename),
            columns=pairs("--column", self.column),
            limits=settings.limits,
            tell=complain,
        )


@dataclass
class ReadFlags(Notation):
    """The options of the commands that read tables and reports."""

    kind: Annotated[
        Literal["windows", "outages", "tasks", "bookings"] | None,
        Option("--as", help="What a table holds, where it could be several things."),
    ] = None
    antenna: Annotated[list[str] | None, Option("--antenna", metavar="NAME", help=_NAME_HELP)] = None
    spacecraft: Annotated[list[str] | None, Option("--spacecraft", metavar="NAME", help=_NAME_HELP)] = None
    epoch: Annotated[str | None, Option("--epoch", metavar="TIME", help="What elapsed times count from.")] = None

    def options(self, settings: "Settings") -> "ReadOptions":
        options = super().options(settings)
        return replace(
            options,
            kind=self.kind,
            antennas=tuple(self.antenna or ()),
            spacecraft=tuple(self.spacecraft or ()),
            epoch=time_of("--epoch", self.epoch, options) if self.epoch else None,
        )


def policy_flags(**given: object) -> dict[str, Any]:
    return {f"policy.{name}": value for name, value in given.items()}


def pairs(option: str, words: list[str] | None) -> dict[str, str]:
    found = {}
    for word in words or ():
        key, equals, value = word.partition("=")
        if not (key.strip() and equals and value.strip()):
            raise UserError(f"{option}: {word!r} is not of the form NAME=VALUE")
        found[key.strip()] = value.strip()
    return found


def time_of(option: str, text: str, options: "ReadOptions | None" = None) -> int:
    from relaysched.events.times import epoch_seconds
    from relaysched.sources.values.dates import DateReader
    from relaysched.sources.values.read_options import ReadOptions

    if text.lower() == "now":
        return int(time.time())
    with blaming(option):
        return int(epoch_seconds(DateReader(options or ReadOptions()).seconds(text)))


def moment_of(option: str, text: str, now: int, options: "ReadOptions", *, since: int | None = None) -> int:
    """A time on a network's clock: also `now`, and `+2h`, which counts from `since` or else from now."""
    from relaysched.events.times import epoch_seconds

    if not text.startswith("+"):
        return now if text.lower() == "now" else time_of(option, text, options)
    moment = (now if since is None else since) + length_of(option, text, options)
    with blaming(option):
        return int(epoch_seconds(moment))


def length_of(option: str, text: str, options: "ReadOptions") -> int:
    """The seconds in a length such as `2h` or `+2h`."""
    from relaysched.sources.values.quantities import NumberReader

    tell_if_bare_number(option, text, options)
    with blaming(option):
        return NumberReader("point").duration(text.removeprefix("+"), 1)


@contextmanager
def blaming(option: str) -> Iterator[None]:
    """Reports a `ValueError` as a fault of this option."""
    try:
        yield
    except ValueError as error:
        raise UserError(f"{option}: {error}") from None


@contextmanager
def fields_as_options() -> Iterator[None]:
    """Reports a rejected field, such as `customer`, as a fault of the option of that name."""
    try:
        yield
    except Rejected as rejection:
        raise UserError(f"--{rejection}") from None


def tell_if_bare_number(option: str, text: str, options: "ReadOptions") -> None:
    """The console reads a length without a unit as minutes, so whoever uses both may expect that here."""
    if re.fullmatch(r"\+?\s*[\d.]+", text):
        options.tell(f"{option}: {text} is read as seconds; write {text}min for minutes")


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Lets a command take a dataclass such as `Target`, whose fields Typer then sees as separate options."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        parameter.name: parameter.annotation for parameter in own if is_dataclass(parameter.annotation)
    }
    parameters = [parameter for parameter in own if parameter.name not in groups]
    parameters += [parameter for group in groups.values() for parameter in inspect.signature(group).parameters.values()]

    @wraps(command)
    def run(**given: Any) -> None:
        built = {name: group(**{f.name: given.pop(f.name) for f in fields(group)}) for name, group in groups.items()}
        command(**given, **built)

    flat = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
