"""Gets the answers to events, from the daemon or from a copy, and prints them for people or for programs."""

import json
import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

from typer import Exit

from relaysched.cli.output import complain, progress, say
from relaysched.errors import Rejected
from relaysched.events.decisions import Decision
from relaysched.events.models import parts_of, task_named_by
from relaysched.phrasing import counted
from relaysched.sources.collecting.findings import Found
from relaysched.store.store import Store
from relaysched.store.submission import Outcome, Ticket, await_records, outcome_of
from relaysched.views.consequences import Consequences

if TYPE_CHECKING:
    from relaysched.scheduler.engine import Engine

# Each costs dozens of trial placements, and nobody reads more.
_MOST_TASKS_WITH_ALTERNATIVES = 100
_EVENTS_IN_A_MOMENT = 500


@dataclass
class Answers:
    """Warnings and rejections go to stderr as they come."""

    events: int = 0
    repeats: int = 0
    decisions: list[Decision] = field(default_factory=list)
    warnings: list[dict[str, str]] = field(default_factory=list)
    rejected: list[dict[str, str]] = field(default_factory=list)

    def take(self, items: Sequence[Found], outcomes: Iterable[Outcome | Rejected]) -> Iterator[tuple[Decision, ...]]:
        for item, outcome in zip(items, outcomes, strict=True):
            self.events += 1
            if isinstance(outcome, Rejected):
                self._reject(item, outcome)
                yield ()
                continue
            self.repeats += outcome.repeat
            hint = "; --sync would declare it again if it was restored" * (item.event.type == "antenna_outage")
            repeat = [f"the id {outcome.event_id!r} was seen before, so this changed nothing{hint}"] * outcome.repeat
            for warning in (*repeat, *outcome.warnings):
                complain(f"warning: {item.place}: {warning}")
                self.warnings.append({"place": item.place, "warning": warning})
            self.decisions += outcome.decisions
            yield outcome.decisions

    def _reject(self, item: Found, rejection: Rejected) -> None:
        from relaysched.changes.bundles import located

        place, own = located(item, rejection)
        hint = "; to update from an edited file, use --sync" * ("exists already" in own.cause)
        complain(f"{place}: rejected: {own}{hint}")
        self.rejected.append({"place": place, "field": own.field, "reason": own.cause})

    def tabulate(self, items: Sequence[Found], outcomes: Iterable[Outcome | Rejected]) -> Iterator[str]:
        """A task that waits for the windows at the end of a file shows once, as booked."""
        before = len(self.decisions)
        with progress("answered", len(items), is_long=len(items) > _EVENTS_IN_A_MOMENT) as show_progress:
            for done, _ in enumerate(self.take(items, outcomes), start=1):
                show_progress(done, "")
        return Consequences(self.decisions[before:]).lines()

    def finish(self, *, dry_run: bool = False) -> None:
        """The summary, and the exit status."""
        counts = [
            f"{counted(self.events - len(self.rejected) - self.repeats, 'event')} {'would be ' * dry_run}taken",
            f"{self.repeats} seen before" * bool(self.repeats),
            f"{len(self.rejected)} rejected" * bool(self.rejected),
            counted(len(self.warnings) - self.repeats, "warning") * (len(self.warnings) > self.repeats),
        ]
        prefix = "dry run, nothing sent; " * dry_run
        complain(f"{prefix}{', '.join(filter(None, counts))}: {Consequences(self.decisions).totals()}")
        if self.rejected:
            raise Exit(1)


def print_answers(
    answers: Answers, store: Store, ticket: Ticket, items: Sequence[Found], *, timeout_s: float, as_json: bool
) -> None:
    outcomes = _awaited(store, ticket, timeout_s)
    if as_json:
        for decisions in answers.take(items, outcomes):
            for decision in decisions:
                print(decision.to_json(), flush=True)
    else:
        for line in answers.tabulate(items, outcomes):
            say(line)


def print_dry_run(
    engine: "Engine", items: Sequence[Found], *, as_json: bool, paced: bool = False, out: Path | None = None
) -> None:
    answers = Answers()
    lines = answers.tabulate(items, _played(engine, items, paced))
    alternatives = _alternatives(engine, items, answers.decisions)
    if out:
        from relaysched.cli.results import write_result
        from relaysched.scheduler.queries import current_plan

        write_result(out, "Dry run: the plan as it would stand", current_plan(engine), None)
    if as_json:
        document: dict[str, object] = {
            **{str(effect): tasks for effect, tasks in Consequences(answers.decisions).by_effect().items()},
            "alternatives": alternatives,
            "warnings": answers.warnings,
            "rejected": answers.rejected,
            "decisions": [decision.model_dump(mode="json", exclude_defaults=True) for decision in answers.decisions],
        }
        print(json.dumps(document, ensure_ascii=False))
    else:
        for line in lines:
            say(line)
        for task_id, choices in alternatives.items():
            say(f"\n{task_id} would fit with any one of these alternatives:")
            for changes in choices:
                say("    " + " ".join(f"{name}={_value_text(value)}" for name, value in changes.items()))
    answers.finish(dry_run=True)


def _awaited(store: Store, ticket: Ticket, timeout_s: float) -> Iterator[Outcome | Rejected]:
    for record in await_records(store, ticket, timeout_s):
        try:
            yield outcome_of(record)
        except Rejected as rejection:
            yield rejection


def _played(engine: "Engine", items: Sequence[Found], paced: bool) -> Iterator[Outcome | Rejected]:
    from relaysched.changes.dry_run import play

    for at, group in groupby(items, lambda item: item.event.at if paced else None):
        engine.advance(at or 0)
        yield from play(engine, [item.event for item in group])


def _alternatives(
    engine: "Engine", items: Sequence[Found], decisions: Iterable[Decision]
) -> dict[str, list[dict[str, Any]]]:
    from relaysched.changes.dry_run import alternatives_for

    named = {task_named_by(part) for item in items for part in parts_of(item.event)}
    tasks = (engine.board.tasks.get(name) for name in dict.fromkeys(one.task_id for one in decisions) if name in named)
    waiting = [task for task in tasks if task and task.status == "waiting"]
    if len(waiting) > _MOST_TASKS_WITH_ALTERNATIVES:
        complain(f"alternatives are sought for the first {_MOST_TASKS_WITH_ALTERNATIVES} tasks that wait")
    found = {task.id: alternatives_for(engine, task) for task in waiting[:_MOST_TASKS_WITH_ALTERNATIVES]}
    return {task_id: choices for task_id, choices in found.items() if choices}


def _value_text(value: object) -> str:
    """As `change` takes it."""
    if isinstance(value, list):
        return shlex.quote(json.dumps(value, ensure_ascii=False))
    return value if isinstance(value, str) else json.dumps(value)
