"""`verify` and `explain`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from relaysched.cli import options
from relaysched.cli.options import Spelling, Target, grouped
from relaysched.cli.output import say
from relaysched.errors import UserError, did_you_mean

_FAULTS_SHOWN = 100


@grouped
def verify(
    paths: Annotated[list[Path], Argument(metavar="[FILE...] DIR", help="The log and the result, or one export.")],
    spelling: Spelling,
    config: options.Config = None,
) -> None:
    """Check a plan and its history against the log. Exits 1 if a rule is broken."""
    from relaysched.cli.results import read_log
    from relaysched.events import files
    from relaysched.verify.audit import audit
    from relaysched.verify.records import DecisionRecord, PlanRecord

    *inputs, result = paths
    plan = files.read_document(result / files.PLAN if result.is_dir() else result, PlanRecord)
    log = read_log(inputs or [result / files.EVENTS], config, spelling)
    history = result / files.DECISIONS
    decisions = files.read_lines(history, DecisionRecord) if result.is_dir() and history.exists() else None
    settings = log.settings({})
    faults = audit(settings, log.events, plan, decisions, log.recording_for(settings) or ())
    for fault in faults[:_FAULTS_SHOWN]:
        say(fault)
    say(f"{len(faults)} broken rules in {len(plan.tasks)} tasks and {len(decisions or ())} decisions")
    if faults:
        raise Exit(1)


@grouped
def explain(
    task_id: Annotated[str, Argument(metavar="TASK")],
    target: Target,
    folder: Annotated[Path | None, Option("--from", "--out", metavar="DIR", help="A result; else the daemon.")] = None,
) -> None:
    """Tell one task's story: what it asked for, every decision, and what blocks it now."""
    from relaysched.events import files
    from relaysched.events.decisions import Decision
    from relaysched.views.story import story

    if folder:
        plan, history = files.read_plan(folder / files.PLAN), folder / files.DECISIONS
        decisions = files.read_lines(history, Decision) if history.exists() else []
    else:
        from relaysched.cli.session import opened
        from relaysched.store.history import history_about

        settings = target.settings()
        with opened(settings) as (store, data_dir):
            past = history_about(task_id, store, data_dir, settings.daemon.network)
        plan, decisions = past.plan, past.decisions
    tasks = {task.id: task for task in plan.tasks}
    if task_id not in tasks:
        raise UserError(f"no task {task_id!r} is known" + did_you_mean(task_id, tasks))
    for line in story(tasks[task_id], decisions):
        say(line)
