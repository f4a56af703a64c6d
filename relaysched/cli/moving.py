"""`move` and `swap`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from relaysched.cli import options
from relaysched.cli.options import Target, grouped, moment_of
from relaysched.cli.steering import Delivery, deliver

if TYPE_CHECKING:
    from relaysched.scheduler.engine import Engine
    from relaysched.sources.collecting.findings import Found
    from relaysched.sources.values.read_options import ReadOptions


@grouped
def move(
    name: Annotated[str, Argument(metavar="TASK")],
    start: Annotated[
        str, Option("--to", metavar="TIME", help="When its service is to start: a time, or +2h from now.")
    ],
    target: Target,
    delivery: Delivery,
    antenna: Annotated[str | None, Option(metavar="NAME", help="Default: its own, or else any that will do.")] = None,
    timezone: options.Timezone = None,
) -> None:
    """Book a task at exactly this time. Others may be pushed aside, but lose nothing. Exits 1 if it cannot be."""

    def events(engine: "Engine", reading: "ReadOptions") -> list["Found"]:
        from relaysched.changes import moves
        from relaysched.changes.bundles import from_command

        return [from_command(moves.move(engine, name, moment_of("--to", start, engine.now, reading), antenna))]

    deliver(events, target, delivery, timezone)


@grouped
def swap(
    one: Annotated[str, Argument(metavar="TASK")],
    other: Annotated[str, Argument(metavar="TASK")],
    target: Target,
    delivery: Delivery,
) -> None:
    """Give each of two tasks the other's place. Both move or neither does. Exits 1 if it cannot be."""

    def events(engine: "Engine", _: "ReadOptions") -> list["Found"]:
        from relaysched.changes import moves
        from relaysched.changes.bundles import from_command

        return [from_command(moves.swap(engine, one, other))]

    deliver(events, target, delivery)
