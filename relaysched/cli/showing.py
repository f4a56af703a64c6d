"""`show`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from relaysched.cli import options
from relaysched.cli.options import Notation, Target, fields_as_options, grouped, moment_of
from relaysched.cli.output import say
from relaysched.errors import UserError

if TYPE_CHECKING:
    from relaysched.sources.values.read_options import ReadOptions

Start = Annotated[str | None, Option("--from", metavar="TIME", help="A time, now, or +2h from now.")]
End = Annotated[str | None, Option("--to", metavar="TIME", help="A time, now, or +2h from --from.")]
_Names = Annotated[list[str] | None, Option(metavar="NAME", help="Only this one's. May be repeated.")]


@grouped
def show(
    target: Target,
    spacecraft: _Names = None,
    antenna: _Names = None,
    customer: _Names = None,
    status: Annotated[
        list[str] | None, Option(help="waiting, scheduled, completed, failed or cancelled. May be repeated.")
    ] = None,
    start: Start = None,
    end: End = None,
    timezone: options.Timezone = None,
    as_json: options.AsJson = False,
) -> None:
    """List a network's tasks, standing orders and outages. An early --from or --to reads the archive too."""
    from relaysched.changes.dry_run import stored_copy_of
    from relaysched.cli.session import opened
    from relaysched.store.past import Past
    from relaysched.store.past_plan import with_the_past
    from relaysched.views.listing import plan_lines
    from relaysched.views.selection import Selection, known_names, selected_plan

    settings = target.settings()
    selection = Selection(spacecraft or (), antenna or (), customer or (), status or ())
    with opened(settings) as (store, data_dir):
        engine, now = stored_copy_of(store)
        first, last = span_of(start, end, now, Notation(timezone).options(settings))
        with engine.board.as_of(now):
            plan = selected_plan(engine, selection, first, last)
        if (first if start else last) < engine.board.memory_start:
            past = Past.of_network(store, data_dir, settings.daemon.network)
            plan = with_the_past(plan, past, selection, first, last)
    known = known_names(engine.board)
    # A name may be known from the past alone.
    known = known._replace(
        spacecraft=sorted({*known.spacecraft, *(task.spacecraft for task in plan.tasks)}),
        antenna=sorted({*known.antenna, *(one.name for one in plan.antennas)}),
        customer=sorted({*known.customer, *(task.customer for task in plan.tasks if task.customer)}),
    )
    with fields_as_options():
        selection.require_among(known)
    if as_json:
        print(plan.to_json())
        return
    if status or antenna:
        # An order has neither, so it shows with its occurrences.
        shown = {task.series for task in plan.tasks}
        plan = plan.model_copy(update={"series": tuple(series for series in plan.series if series.id in shown)})
    for line in plan_lines(plan):
        say(line)


def span_of(start: str | None, end: str | None, now: int, reading: "ReadOptions") -> tuple[int, int]:
    """What --from and --to say. A side that is not given is open."""
    from relaysched.events.times import LAST_SECOND

    first = moment_of("--from", start, now, reading) if start else 0
    last = moment_of("--to", end, now, reading, since=first or now) if end else LAST_SECOND
    if last <= first:
        raise UserError("--to: must be after --from")
    return first, last
