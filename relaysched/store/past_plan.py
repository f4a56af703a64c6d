"""The plan of a span that lies further back than the engine remembers."""

from collections.abc import Iterator

from relaysched.errors import warn
from relaysched.events.decisions import FINAL
from relaysched.events.plan import Plan, PlannedAntenna, PlannedTask
from relaysched.events.times import LAST_SECOND, iso
from relaysched.scheduler.queries import periods
from relaysched.scheduler.state.spans import clipped, merged
from relaysched.store.past import Gap, Past, Playback
from relaysched.store.replica import Replica
from relaysched.views.selection import Selection, selected_plan


def with_the_past(present: Plan, past: Past, selection: Selection, start: int, end: int) -> Plan:
    """Adds the tasks and outages of a span that the engine has forgotten. Each task is shown as it ended."""
    # By id and arrival, since the id of a forgotten task may have been used again.
    tasks: dict[tuple[str, int], PlannedTask] = {}
    antennas: dict[str, PlannedAntenna] = {}

    def add_outages(plan: Plan, until: int) -> None:
        for antenna in plan.antennas:
            known = antennas[antenna.name].outages if antenna.name in antennas else ()
            spans = merged((one.start, one.end) for one in (*known, *antenna.outages))
            antennas[antenna.name] = antenna.model_copy(update={"outages": periods(clipped(spans, 0, until))})

    def read(replica: Replica) -> int:
        began_at = replica.engine.now
        playback = Playback(past, replica, LAST_SECOND)
        for unchanged_until in _pauses(playback, start, end):
            plan = selected_plan(playback.engine, selection, start, end)
            tasks.update({(row.id, row.arrived): row for row in plan.tasks if row.status in FINAL})
            add_outages(plan, unchanged_until)
        return began_at

    try:
        if (began_at := past.read(start, LAST_SECOND, read)) > start:
            warn(f"{past.archive.folder} lacks history before {iso(began_at)}, so tasks may be missing")
    except Gap as gap:
        warn(f"{gap}, so tasks may be missing; is --data-dir the daemon's?")
    tasks.update({(row.id, row.arrived): row for row in present.tasks})
    add_outages(present, LAST_SECOND)
    in_order = tuple(antennas[name] for name in sorted(antennas))
    return present.model_copy(update={"tasks": tuple(tasks.values()), "antennas": in_order})


def _pauses(playback: Playback, start: int, end: int) -> Iterator[int]:
    """Pauses often enough that no task is forgotten unseen, and yields the time of the next change.

    It goes on past `end` until the span's tasks are final, and too old for a report to change them.
    """
    playback.skip_to(start)
    while (next_at := playback.next_at) is not None:
        yield next_at
        engine = playback.engine
        has_open_tasks = any(task.is_open and task.request.earliest < end for task in engine.board.tasks.values())
        if engine.board.memory_start >= end and not has_open_tasks:
            return
        playback.skip_to(next_at + engine.settings.retention.memory_s)
    yield playback.engine.now
