"""`verify` and `explain`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from relaysched.cli import options
from relaysched.cli.options import ReadFlags, Target, grouped
from relaysched.cli.output import say
from relaysched.errors import UserError, did_you_mean, warn

_FAULTS_SHOWN = 100


@grouped
def verify(
    paths: Annotated[list[Path], Argument(metavar="[FILE...] DIR", help="The log and the result, or one export.")],
    read_flags: ReadFlags,
    config: options.Config = None,
) -> None:
    """Check a plan and its history against the log. Exits 1 if a rule is broken."""
    from relaysched.cli.results import read_log
    from relaysched.events import files
    from relaysched.replay.played import with_played
    from relaysched.verify.audit import examine
    from relaysched.verify.records import DecisionRecord, PlanRecord

    *inputs, result = paths
    plan = files.read_document(result / files.PLAN if result.is_dir() else result, PlanRecord)
    log = read_log(inputs or [result / files.EVENTS], config, read_flags).under({})
    history = result / files.DECISIONS
    decisions = files.read_lines(history, DecisionRecord) if result.is_dir() and history.exists() else None
    settings = log.settings({})
    # A plan without a history was made with hindsight, from the opening's requests and not from its bookings.
    events, opening = (log.all_requests, None) if decisions is None else (log.events, log.opening)
    recording = log.recording_for(settings) or ()
    faults, warnings = examine(settings, with_played(events, result), plan, decisions, recording, opening)
    for line in (*(f"warning: {warning}" for warning in warnings[:_FAULTS_SHOWN]), *faults[:_FAULTS_SHOWN]):
        say(line)
    say(f"{len(faults)} broken rules in {len(plan.tasks)} tasks and {len(decisions or ())} decisions")
    if faults:
        raise Exit(1)


@grouped
def explain(
    task_id: Annotated[str, Argument(metavar="TASK")],
    target: Target,
    folder: Annotated[Path | None, Option("--from", "--out", metavar="DIR", help="A result; else the daemon.")] = None,
) -> None:
    """Tell one task's story: what it asked for, every decision and who caused it, and what blocks it now.

    For a standing order, it lists the occurrences.
    """
    from relaysched.events import files
    from relaysched.events.decisions import Decision
    from relaysched.views.listing import plan_lines
    from relaysched.views.story import story

    if folder:
        plan, history, log = files.read_plan(folder / files.PLAN), folder / files.DECISIONS, folder / files.EVENTS
        decisions = files.read_lines(history, Decision) if history.exists() else []
        events = files.read_events(log) if log.exists() else []
    else:
        from relaysched.cli.session import opened
        from relaysched.store.history import history_about

        settings = target.settings()
        with opened(settings) as (store, data_dir):
            past = history_about(task_id, store, data_dir, settings.daemon.network)
        plan, decisions, events = past.plan, past.decisions, past.events
    tasks = {task.id: task for task in plan.tasks}
    orders = tuple(series for series in plan.series if series.id == task_id)
    occurrences = tuple(task for task in plan.tasks if task.series == task_id)
    if task_id in tasks:
        own = (decision.at for decision in decisions if decision.task_id == task_id)
        if not folder and tasks[task_id].arrived not in own:
            warn(f"the first decisions about {task_id!r} are neither in Redis nor in the archive under --data-dir")
        lines = story(tasks[task_id], decisions, events=events)
    elif orders or occurrences:
        lines = plan_lines(plan.model_copy(update={"tasks": occurrences, "series": orders, "antennas": ()}))
    else:
        known = [*tasks, *(series.id for series in plan.series)]
        raise UserError(f"no task {task_id!r} is known" + did_you_mean(task_id, known))
    for line in lines:
        say(line)
