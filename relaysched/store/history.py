"""A network's whole past, from its archive and its journal, as a log that replays to the same decisions."""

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
from relaysched.events.plan import Plan
from relaysched.scheduler.ledger import Ledger
from relaysched.scheduler.queries import current_plan, describe, plan_of
from relaysched.store.archive import archive_folder, archived_batches
from relaysched.store.defaults import with_their_defaults
from relaysched.store.journal import FORMAT, Record, Rejection, head_in, read_batch
from relaysched.store.replica import Diverged, Replica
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

    @property
    def senders(self) -> dict[str, str]:
        """Who sent each event that says so, by its id, which is the `cause` of its decisions."""
        return _senders(self.events)

    def write_log(self, out: Path) -> None:
        log = out / files.EVENTS
        files.write_lines(log, self.events)
        files.write_text(files.settings_beside(log), [to_toml(self.settings)])
        files.write_lines(files.recording_beside(log), self.recording)
        files.write_lines(out / files.REJECTED, self.rejections)


def history_of(store: Store, data_dir: Path, network: str) -> History:
    """If part of the past is missing, says so and gives the present plan with what history Redis still has."""
    head = store.head()
    if head is None:
        raise UserError(f"no daemon has served the network {network!r} on this server")
    batches = dict(store.scan_numbered(store.keys.journal, 0, head.number))
    folder = archive_folder(data_dir, network, head)
    # The archive is read second, so that it holds whatever was trimmed during the scan.
    whole = batches if len(batches) == head.number else archived_batches(folder) | batches
    if 1 in whole and head_in(whole[1]).format < FORMAT:
        warn("an earlier release made the first decisions, so a replay of the log may make others")
    try:
        return _folded(whole, head.number, folder)
    except UserError as gap:
        warn(f"{gap}. The plan is complete, but the log lacks its beginning and will not replay")
    replica = Replica.load(store)
    records = [record for data in batches.values() for record in read_batch(data).records]
    events = [record.event for record in records if record.event]
    decisions = [decision for record in records for decision in record.decisions]
    rejections = [record.rejection for record in records if record.rejection]
    return History(replica.engine.settings, current_plan(replica.engine), events, decisions, [], rejections)


def history_about(task_id: str, store: Store, data_dir: Path, network: str) -> History:
    """Enough history to tell one task's story. The archive is read only if Redis no longer has all of it."""
    engine = Replica.load(store).engine
    if task := engine.board.tasks.get(task_id):
        decisions, complete = decisions_about(store, task_id, task.arrived, engine.seq)
        events = _events_behind(store, decisions)
        if complete and {event.id for event in events} >= {decision.cause for decision in decisions} - _NO_EVENT:
            plan = plan_of(engine.board, engine.seq, [describe(engine.board, task)])
            return History(engine.settings, plan, events, decisions)
    history = history_of(store, data_dir, network)
    causes = {decision.cause for decision in history.decisions if task_id in (decision.task_id, *decision.displaced_by)}
    history.events = [event for event in history.events if event.id in causes]
    return history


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


def history_in(folder: Path) -> History:
    batches = archived_batches(folder)
    return _folded(batches, max(batches, default=0), folder)


def _folded(batches: dict[int, bytes], through: int, folder: Path) -> History:
    replica, ledger = Replica(), Ledger()
    history = History(Scheduling(), ledger.plan(replica.engine))
    in_force, arrivals = [], 0
    for number in range(1, through + 1):
        try:
            for record in replica.taking(read_batch(batches[number])):
                ledger.note(replica.engine.board, record.event, record.decisions)
                history.decisions += record.decisions
                history.rejections += [record.rejection] if record.rejection else []
                if record.event:
                    history.events.append(record.event)
                    in_force.append(replica.engine.settings)
                elif record.proposal or record.settings or record.is_further_step:
                    history.recording.append(_recorded(record, len(history.events)))
                elif replica.engine.board.arrivals > arrivals:
                    # An occurrence of a series arrives when a daemon gets to it, which may be after downtime.
                    history.recording.append(_recorded(record, len(history.events)))
                arrivals = replica.engine.board.arrivals
        except (KeyError, Diverged):
            raise UserError(f"batch {number} of the journal is not in {folder}; is --data-dir the daemon's?") from None
    history.settings, history.plan = replica.engine.settings, ledger.plan(replica.engine)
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
