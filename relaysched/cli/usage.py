"""`usage`."""

from typing import Annotated

from typer import Option

from relaysched.cli import options
from relaysched.cli.options import Target, fields_as_options, grouped
from relaysched.cli.output import complain, say


@grouped
def usage(
    target: Target,
    customer: Annotated[list[str] | None, Option(metavar="NAME", help="Only this one's. May be repeated.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Show the antenna time that each customer has used and booked, and what is left of its quota, week by week."""
    from relaysched.changes.dry_run import stored_copy_of
    from relaysched.cli.session import opened
    from relaysched.events.times import iso
    from relaysched.views.aligned import table
    from relaysched.views.selection import known_names, selected_usage

    with opened(target.settings()) as (store, _):
        engine, now = stored_copy_of(store)
    with fields_as_options(), engine.board.as_of(now):
        weeks = selected_usage(engine.board, customer or (), known_names(engine.board))
    if as_json:
        print(f"[{','.join(week.model_dump_json() for week in weeks)}]")
        return
    rows = [
        [one.customer, iso(one.week)[:10], *map(_hours, (one.used_s, one.booked_s, one.quota_s, one.left_s))]
        for one in weeks
    ]
    for line in table(("CUSTOMER", "WEEK FROM", "USED", "BOOKED", "QUOTA", "LEFT"), rows):
        say(line)
    if not weeks:
        complain("no customer has a quota or a task")


def _hours(seconds: int | None) -> str:
    return "" if seconds is None else f"{seconds / 3600:.2f} h"
