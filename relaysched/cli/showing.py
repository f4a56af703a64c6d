"""`show`."""

from typing import Annotated

from typer import Option

from relaysched.cli import options
from relaysched.cli.options import Notation, Target, grouped, moment_of
from relaysched.cli.output import say
from relaysched.errors import Rejected, UserError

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
    start: Annotated[str | None, Option("--from", metavar="TIME", help="A time, now, or +2h from now.")] = None,
    end: Annotated[str | None, Option("--to", metavar="TIME", help="A time, now, or +2h from --from.")] = None,
    timezone: options.Timezone = None,
    as_json: options.AsJson = False,
) -> None:
    """List the tasks that a network remembers, with its standing orders and outages."""
    from relaysched.changes.dry_run import stored_copy_of
    from relaysched.cli.session import opened
    from relaysched.events.times import LAST_SECOND
    from relaysched.views.listing import plan_lines
    from relaysched.views.selection import Selection, known_names, selected_plan

    settings = target.settings()
    with opened(settings) as (store, _):
        engine, now = stored_copy_of(store)
    reading = Notation(timezone).options(settings)
    first = moment_of("--from", start, now, reading) if start else 0
    last = moment_of("--to", end, now, reading, since=first or now) if end else LAST_SECOND
    if last <= first:
        raise UserError("--to: must be after --from")
    selection = Selection(spacecraft or (), antenna or (), customer or (), status or ())
    try:
        selection.require_among(known_names(engine.board))
    except Rejected as rejection:
        raise UserError(f"--{rejection}") from None
    with engine.board.as_of(now):
        plan = selected_plan(engine, selection, first, last)
    if as_json:
        print(plan.to_json())
        return
    if status or antenna:
        # An order has neither, so it shows with its occurrences.
        shown = {task.series for task in plan.tasks}
        plan = plan.model_copy(update={"series": tuple(series for series in plan.series if series.id in shown)})
    for line in plan_lines(plan):
        say(line)
