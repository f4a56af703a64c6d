"""A period of a network's past as a log that replays to the same decisions, and the past of one task."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from pydantic_core import to_json

from relaysched.config.scheduling import Scheduling
from relaysched.config.settings import to_toml
from relaysched.errors import UserError, warn
from relaysched.events import files
from relaysched.events.decisions import OPTIMIZER, TIMER, Decision, Recorded
from relaysched.events.models import Event
from relaysched.events.opening import Opening
from relaysched.events.plan import Plan
from relaysched.events.times import LAST_SECOND, iso
from relaysched.scheduler.ledger import Ledger
from relaysched.scheduler.queries import current_plan, describe, plan_of
from relaysched.store.archive_files import find_archive
from relaysched.store.defaults import with_their_defaults
from relaysched.store.journal import FORMAT, Record, Rejection, head_in, read_batch
from relaysched.store.opening import opening_of
from relaysched.store.past import Gap, Past, Playback
from relaysched.store.replica import Replica
from relaysched.store.store import Store

_NO_EVENT = {TIMER, OPTIMIZER}


@dataclass
class History:
    settings: Scheduling
    plan: Plan
    events: list[Event] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)
    recording: list[Recorded] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    opening: Opening | None = None
    """The state before the first event, unless the log starts with the network."""
    is_of_earlier_release: bool = False
    """Whether an earlier release made some of the decisions, so that a replay may make others."""

    @property
    def senders(self) -> dict[str, str]:
        """Who sent each event that says so, by its id, which is the `cause` of its decisions."""
        return _senders(self.events)

    def write_log(self, out: Path) -> None:
        log = out / files.EVENTS
        files.write_lines(log, self.events)
        files.write_text(files.settings_beside(log), [to_toml(self.settings)])
        files.write_lines(files.recording_beside(log), self.recording)
        files.write_opening(log, self.opening)
        files.write_lines(out / files.REJECTED, self.rejections)


def history_of(store: Store, data_dir: Path, network: str, start: int = 0, end: int = LAST_SECOND) -> History:
    """What happened from `start` up to just before `end`. If the archive lacks the beginning, it starts later.

    Without a period and without a usable archive, it gives the present plan and what history Redis still has.
    """
    try:
        return _period(Past.of_network(store, data_dir, network), start, end)
    except Gap as gap:
        if (start, end) != (0, LAST_SECOND):
            raise UserError(f"{gap}. Choose another period, or give the daemon's --data-dir") from None
        warn(f"{gap}; is --data-dir the daemon's? The plan is the present one, and the log will not replay")
    replica = Replica.load(store)
    batches = store.scan_numbered(store.keys.journal, 0, replica.number)
    records = [record for _, data in batches for record in read_batch(data).records]
    events = [record.event for record in records if record.event]
    decisions = [decision for record in records for decision in record.decisions]
    rejections = [record.rejection for record in records if record.rejection]
    return History(replica.engine.settings, current_plan(replica.engine), events, decisions, [], rejections)


def history_in(folder: Path) -> History:
    """From the archive at or below a folder, with no Redis."""
    return _period(Past.of_archive(find_archive(folder)), 0, LAST_SECOND)


def _period(past: Past, start: int, end: int) -> History:
    history = past.read(start, end, lambda replica: _played(Playback(past, replica, end), start, end))
    if history.opening and history.opening.at >= start:
        warn(f"{past.archive.folder} lacks earlier history, so this starts at {iso(history.opening.at)}")
    return history


def _played(playback: Playback, start: int, end: int) -> History:
    playback.skip_to(start)
    engine = playback.engine
    ledger, arrivals = Ledger(engine.board), engine.board.arrivals
    history = History(engine.settings, ledger.plan(engine))
    if engine.now:
        history.opening = opening_of(engine)
        history.recording.append(Recorded(at=engine.now, after_events=0, settings=engine.settings))
    in_force = []
    for record in playback.until(end):
        engine = playback.engine
        ledger.note(engine.board, record.decisions)
        history.is_of_earlier_release |= playback.format < FORMAT
        history.decisions += record.decisions
        history.rejections += [record.rejection] if record.rejection else []
        # An occurrence of a series arrives when a daemon gets to it, which may be after downtime.
        has_arrival, arrivals = engine.board.arrivals > arrivals, engine.board.arrivals
        if record.event:
            history.events.append(record.event)
            in_force.append(engine.settings)
        elif record.proposal or record.settings or record.is_further_step or has_arrival:
            history.recording.append(_recorded(record, len(history.events)))
    if engine.is_arrival_due or engine.board.backlog:
        # With this last entry, a replay leaves that work undone for as long as the daemon did.
        history.recording.append(Recorded(at=engine.now, after_events=len(history.events), settings=engine.settings))
    history.settings, history.plan = engine.settings, ledger.plan(engine)
    history.events = with_their_defaults(history.events, in_force, history.settings)
    return history


def _recorded(record: Record, after_events: int) -> Recorded:
    return Recorded(
        at=record.at,
        after_events=after_events,
        proposal=record.proposal,
        settings=record.settings,
        further_step=record.is_further_step,
        abandoned=record.rejection is not None,
    )


def history_about(name: str, store: Store, data_dir: Path, network: str) -> History:
    """Enough to tell the story of a task, or to list an order's occurrences. The plan has all remembered tasks too.

    The archive is read only if Redis no longer has all of it, and then only for the time in which the name occurs.
    """
    past, engine = Past.of_network(store, data_dir, network), Replica.load(store).engine
    decisions: list[Decision] = []
    events: list[Event] = []
    if task := engine.board.tasks.get(name):
        decisions, complete = decisions_about(store, name, task.arrived, engine.seq)
        events = _events_behind(store, decisions)
        if complete and {event.id for event in events} >= {decision.cause for decision in decisions} - _NO_EVENT:
            plan = plan_of(engine.board, engine.seq, [describe(engine.board, task)])
            return History(engine.settings, plan, events, decisions)
    present = current_plan(engine)
    history = History(engine.settings, present, events, decisions)
    if times := _times_of_decisions(past, name):
        try:
            history = _period(past, min(times), max(times) + 1)
        except Gap as gap:
            warn(f"{gap}; is --data-dir the daemon's?")
    rows = {row.id: row for row in (*history.plan.tasks, *present.tasks)}
    history.plan = present.model_copy(update={"tasks": tuple(rows.values())})
    causes = {decision.cause for decision in history.decisions if name in (decision.task_id, *decision.displaced_by)}
    history.events = [event for event in history.events if event.id in causes]
    return history


def _times_of_decisions(past: Past, name: str) -> list[int]:
    """Of those about a task, or about the occurrences of an order."""
    mark = b'"task_id":' + to_json(name).removesuffix(b'"')
    batches = map(read_batch, past.search(re.compile(re.escape(mark) + rb'(\.\d+)?"').search))
    decisions = (decision for batch in batches for record in batch.records for decision in record.decisions)
    return [decision.at for decision in decisions if name in (decision.task_id, decision.task_id.rpartition(".")[0])]


def senders_of(store: Store, decisions: Iterable[Decision]) -> dict[str, str]:
    """Who sent the events that caused these decisions, by `cause`, as far as Redis still has them."""
    return _senders(_events_behind(store, decisions))


def _senders(events: Iterable[Event]) -> dict[str, str]:
    return {event.id: event.sent_by for event in events if event.id and event.sent_by}


def _events_behind(store: Store, decisions: Iterable[Decision]) -> list[Event]:
    first_seqs: dict[str, int] = {}
    for decision in decisions:
        if decision.cause not in _NO_EVENT:
            first_seqs.setdefault(decision.cause, decision.seq)
    head, oldest = store.head(), store.read_batches(0, count=1)
    if not head or not oldest:
        return []

    def seq_after(number: int) -> int:
        return head_in(store.read_batches(number - 1, count=1)[0][1]).seq

    numbers = range(oldest[0][0], head.number)
    found = (
        next(_events_back_from(store, numbers.start + bisect_left(numbers, seq, key=seq_after), cause), None)
        for cause, seq in first_seqs.items()
    )
    return [event for event in found if event]


def _events_back_from(store: Store, number: int, event_id: str) -> Iterator[Event]:
    """An event is in the batch of its decision, unless that was made in a further step."""
    mark, page = b'"id":' + to_json(event_id), store.read_batches(number - 1, count=1)
    while page:
        records = (record for _, data in page if mark in data for record in read_batch(data).records)
        yield from (record.event for record in records if record.event and record.event.id == event_id)
        page = store.read_back(store.keys.journal, page[-1][0] - 1)


def decisions_about(store: Store, task_id: str, arrived: int, through: int) -> tuple[list[Decision], bool]:
    """The decisions in Redis that name a task, and whether Redis reaches back to its arrival."""
    name, complete = to_json(task_id), False
    found: list[Decision] = []
    while not complete and (page := store.read_back(store.keys.decisions, through)):
        found += (Decision.model_validate_json(data) for _, data in page if name in data)
        through = page[-1][0] - 1
        complete = through == 0 or Decision.model_validate_json(page[-1][1]).at < arrived
    return [decision for decision in reversed(found) if decision.at >= arrived], complete
