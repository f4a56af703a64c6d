"""The plan and parts of it, as JSON and as the files of a result folder."""

from fastapi import APIRouter, Response

from relaysched.events.decisions import Decision
from relaysched.events.plan import Plan
from relaysched.store.store import Store
from relaysched.views.exports import plan_as_csv, plan_as_icalendar
from relaysched.views.selection import selected_plan
from relaysched.views.simple_schedule import plan_as_simple_schedule
from relaysched.web.answers import PlanWithBusyTime
from relaysched.web.callers import FOR_CUSTOMERS, Asking, Caller
from relaysched.web.desk import Desk
from relaysched.web.parameters import AskedPlan, PlanQuery

_MOST_DECISIONS_RECALLED = 10_000


def plan_routes(desk: Desk) -> APIRouter:
    router = APIRouter(prefix="/api")

    def plan_for(caller: Caller, asked: PlanQuery) -> Plan:
        with desk.view(caller) as view:
            if any(asked.selection):
                asked.selection.require_among(view.names())
            changed = None if asked.since is None else desk.mirror.changed_since(asked.since)
            among = view.task_ids() if changed is None else changed
            found = selected_plan(view.engine, asked.selection, asked.start, asked.end, among)
            return view.with_busy_time(view.shown(found), asked.start, asked.end)

    @router.get("/plan", response_model=PlanWithBusyTime, tags=[FOR_CUSTOMERS])
    def plan(caller: Asking, asked: AskedPlan) -> Response:
        """The tasks that meet a time range. With `since`, a `seq`, tasks without a later decision may be left out."""
        return Response(plan_for(caller, asked).to_json(), media_type="application/json")

    @router.get("/plan.csv", response_class=Response, tags=[FOR_CUSTOMERS])
    def spreadsheet(caller: Asking, asked: AskedPlan) -> Response:
        """A row per piece."""
        return Response(plan_as_csv(plan_for(caller, asked)), media_type="text/csv")

    @router.get("/plan.xml", response_class=Response, tags=[FOR_CUSTOMERS])
    def simple_schedule(caller: Asking, asked: AskedPlan) -> Response:
        """A CCSDS 902.1 Simple Schedule."""
        network = desk.settings.daemon.network
        return Response(plan_as_simple_schedule(plan_for(caller, asked), network), media_type="application/xml")

    @router.get("/plan.ics", response_class=Response, tags=[FOR_CUSTOMERS])
    def calendar(caller: Asking, asked: AskedPlan) -> Response:
        """A calendar event per piece. Pieces that were taken away stay, as cancelled."""
        found = plan_for(caller, asked)
        decisions, whole_after = _recent_decisions(desk.mirror.store, found)
        recalled = {task.id for task in found.tasks if task.arrived > whole_after}
        history = [decision for decision in desk.shown(caller, decisions) if decision.task_id in recalled]
        return Response(plan_as_icalendar(found, desk.settings.daemon.network, history), media_type="text/calendar")

    return router


def _recent_decisions(store: Store, plan: Plan) -> tuple[list[Decision], int]:
    """In order, with the time after which none is missing."""
    first_arrival = min((task.arrived for task in plan.tasks), default=plan.at)
    found: list[Decision] = []
    through, reached = plan.seq, plan.at
    while through and reached >= first_arrival and len(found) < _MOST_DECISIONS_RECALLED:
        if not (page := store.read_back(store.keys.decisions, through)):
            break
        found += (Decision.model_validate_json(data) for _, data in page)
        through, reached = found[-1].seq - 1, found[-1].at
    return found[::-1], reached if through else -1
