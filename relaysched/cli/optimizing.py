"""`optimize`."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from relaysched.cli import options
from relaysched.cli.options import Notation, Target, finite, grouped
from relaysched.cli.output import complain, say
from relaysched.cli.showing import End, Start, span_of
from relaysched.cli.steering import Delivery
from relaysched.errors import Rejected

if TYPE_CHECKING:
    from relaysched.changes.replanning import Replanned


@grouped
def optimize(
    target: Target,
    delivery: Delivery,
    start: Start = None,
    end: End = None,
    seconds: Annotated[
        float, Option(min=0.01, callback=finite, help="How long to search. Ctrl-C ends the search sooner.")
    ] = 5,
    renegotiate: Annotated[
        bool, Option("--renegotiate", help="Also withdraw or shorten routine bookings that are not frozen.")
    ] = False,
    timezone: options.Timezone = None,
) -> None:
    """Search for a better plan on a copy of the network, and apply it as one change set. Promises are kept."""
    from relaysched.changes.dry_run import copy_of
    from relaysched.changes.replanning import better_plan, fitted
    from relaysched.changes.sets import send_current
    from relaysched.cli.planning import search_budget
    from relaysched.cli.session import opened

    settings = target.settings()
    with opened(settings) as (store, _):
        engine = copy_of(store)
        span = span_of(start, end, engine.now, Notation(timezone).options(settings))
        with search_budget(seconds, None) as budget:
            found = better_plan(store, engine, budget, span, seconds, renegotiate=renegotiate)

        def fitting_now() -> "Replanned":
            return fitted(store, found)

        try:
            plan, outcome = (
                (fitting_now(), None) if delivery.dry_run else send_current(store, fitting_now, delivery.timeout)
            )
        except Rejected as rejection:
            complain(f"nothing was changed, since the new plan was rejected: {rejection.cause}")
            raise Exit(1) from None
    if outcome:
        plan = plan.model_copy(update={"event_id": outcome.event_id, "decisions": list(outcome.decisions)})
    _print(plan, delivery)


def _print(plan: "Replanned", delivery: Delivery) -> None:
    from relaysched.changes.replanning import RESULTS
    from relaysched.phrasing import counted
    from relaysched.views.consequences import result_lines

    by_result = {result: getattr(plan, result) for result in RESULTS}
    if delivery.as_json:
        print(plan.to_json())
    else:
        for line in result_lines(by_result, {decision.task_id: decision for decision in plan.decisions}):
            say(line)
    if plan.spoilt:
        complain(f"left out: {counted(plan.spoilt, 'change')} that other events have spoilt meanwhile")
    totals = ", ".join(f"{len(task_ids)} {result}" for result, task_ids in by_result.items() if task_ids)
    if plan.change_set is None:
        complain("no better plan was found, and nothing was changed")
    else:
        complain(f"dry run, nothing sent: {totals}" if delivery.dry_run else f"applied as {plan.event_id}: {totals}")
