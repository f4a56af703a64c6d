"""The single writer: stamps inputs, runs them through the engine, and gathers the records into batches."""

import logging
import secrets
import time
from collections import Counter

import structlog

from relaysched.config.scheduling import Scheduling
from relaysched.daemon.alarms import Alarms
from relaysched.daemon.announcer import Announcer
from relaysched.daemon.log_lines import log_decisions
from relaysched.daemon.timekeeper import Timekeeper
from relaysched.errors import Rejected
from relaysched.events.decisions import FINAL, Decision, Proposal, Step
from relaysched.events.models import Event
from relaysched.events.parsing import parse_event
from relaysched.events.why import Refused, Why
from relaysched.scheduler.snapshot import dump_state, reconfigured
from relaysched.store.journal import FORMAT, Batch, Head, Position, Record, Rejection, Snapshot
from relaysched.store.keys import INPUTS, Input
from relaysched.store.replica import Replica
from relaysched.store.store import Entry

log = structlog.get_logger()
_OVERSIZE_TEXT_KEPT = 65_536
_CLOCK_SLIP_REPORTED_S = 2
# A larger step gets one log line in all, since an emergency may be waiting.
_MOST_LINES_PER_STEP = 100


class Writer:
    """Its engine already holds the `records` that Redis does not have yet. So after a failed commit it is useless."""

    def __init__(self, replica: Replica, name: str, clock: Timekeeper, alarms: Alarms | None = None) -> None:
        self.engine, self.head, self.name = replica.engine, replica.head, name
        self.positions = (
            dict(self.head.positions) if self.head else {s: Position(entry="0-0", passed=0) for s in INPUTS}
        )
        self.records: list[Record] = []
        self.alarms = alarms or Alarms()
        self.progress_at = time.monotonic()
        self._totals = Counter(self.head.totals if self.head else {})
        self.clock = clock
        self.clock_is_behind = False
        self._announcer = Announcer(self.engine.board, self._totals.get("passes"))
        # So many of the records have been looked at for passes.
        self._announced_records = 0

    def begin_term(self, settings: Scheduling) -> None:
        self._totals["terms"] += 1
        self.reconfigure(settings)

    def reconfigure(self, settings: Scheduling) -> None:
        """The journal records each change, and so says under which settings each decision was made."""
        self.tick()
        changed = self.head is None or self.engine.settings != settings
        if changed:
            self.engine = reconfigured(self.engine, settings)
        self._add(Record(at=self.engine.now, settings=settings if changed else None))
        self._announce(self.engine.now)

    def note_progress(self) -> None:
        self.progress_at = time.monotonic()

    def tick(self) -> None:
        """Brings the engine to the present: passes are announced, tasks complete and fail, and occurrences arrive."""
        now = int(self.clock.now())
        is_behind = now < self.engine.now - _CLOCK_SLIP_REPORTED_S * self.clock.clock.speed
        if is_behind and not self.clock_is_behind:
            log.warning(
                "the clock stepped back; the schedule's time holds until it catches up", by_s=self.engine.now - now
            )
        self.clock_is_behind = is_behind
        if now > self.engine.now:
            self._announce(now)
        for step in self.engine.advancing(now, arrivals=False):
            self._add(Record(at=self.engine.now, **step._asdict()))
        while self.engine.is_arrival_due:
            self._arrive()

    def handle(self, entry: Entry) -> None:
        self._move_past(entry)
        now = self.engine.now
        try:
            event = self._stamped(entry)
            if self.engine.memory.has_seen(event.id):
                self._add(Record(at=now, stream=entry.stream, entry=entry.id, repeat_of=event.id))
                return
            step = self.engine.apply(event)
        except Rejected as rejection:
            self._reject(
                entry, str(rejection), rejection.field, rejection.why if isinstance(rejection, Refused) else ()
            )
        except Exception as error:
            log.exception("an event made the engine fail and was set aside", entry=entry.id)
            self._reject(entry, f"internal error, and nothing was changed: {_named(error)}", set_aside=True)
        else:
            self._add(Record(at=now, stream=entry.stream, entry=entry.id, event=event, **step._asdict()))

    def set_aside(self, entry: Entry, why: str) -> None:
        self._move_past(entry)
        self._reject(entry, f"set aside, and nothing was changed: {why}", set_aside=True)

    def resume(self) -> None:
        """One further step of a large event."""
        self.tick()
        try:
            step = self.engine.resume()
        except Exception as error:
            log.exception("a further step made the engine fail")
            self.abandon(f"internal error: {_named(error)}")
        else:
            self._add(Record(at=self.engine.now, **step._asdict()))

    def abandon(self, why: str) -> None:
        """Give up the further steps that `resume` would go on with."""
        step = self.engine.abandon()
        assert step.deferred
        reason = f"taken, but its last steps were set aside, and {step.deferred.taken} tasks wait untried: {why}"
        self._give_up(step._replace(warnings=(reason,)), step.deferred.cause, reason)

    def consider(self, proposal: Proposal) -> None:
        self.tick()
        try:
            step = self.engine.consider(proposal)
        except Exception:
            log.exception("a proposal made the engine fail and was dropped")
            return
        if step.decisions:
            self._add(Record(at=self.engine.now, proposal=proposal, **step._asdict()))
        else:
            self.drop_proposal()

    def drop_proposal(self) -> None:
        self._totals["proposals_dropped"] += 1

    def report_loss(self, stream: Input, reason: str, entries: int = 1) -> None:
        """A loss of unknown size counts as one entry, so that an alert on the count sees it."""
        self._totals["lost"] += entries
        rejection = Rejection(id="", stream=stream, at=self.engine.now, text="", reason=reason)
        self._add(Record(at=self.engine.now, rejection=rejection))

    def reposition(self, stream: Input, position: Position) -> None:
        self.positions[stream] = position
        self._add(Record(at=self.engine.now))

    def batch(self) -> Batch:
        decisions = (decision for record in self.records[self._announced_records :] for decision in record.decisions)
        if self._announcer.is_affected_by(self.engine.board, decisions):
            self._announce(self.engine.now)
        head = Head(
            format=FORMAT,
            generation=self.head.generation
            if self.head
            else time.strftime("%Y%m%d-", time.gmtime()) + secrets.token_hex(4),
            number=self.head.number + 1 if self.head else 1,
            writer=self.name,
            written_at=self.clock.utc(),
            now=self.engine.now,
            seq=self.engine.seq,
            positions=self.positions,
            totals={**self._totals, **self.engine.open_counts, "deferred": len(self.engine.board.backlog)},
            clock=self.clock.clock,
        )
        return Batch(head=head, previous_writer=self.head.writer if self.head else "", records=tuple(self.records))

    def committed(self, batch: Batch) -> None:
        self.head = batch.head
        self.records.clear()
        self._announced_records = 0
        _log(batch.records)
        for record in batch.records:
            if record.rejection:
                self._raise_alarm(record.rejection)

    def snapshot(self, head: Head) -> Snapshot:
        return Snapshot(head, dump_state(self.engine))

    def _announce(self, until: int) -> None:
        # An entry may take a second, which is many of a fast clock's.
        late_before = self.clock.now() - max(1, self.clock.clock.speed)
        if passes := self._announcer.announce(self.engine.board, until, late_before):
            self._add(Record(at=self.engine.now, passes=passes))
        self._totals["passes"], self._announced_records = self._announcer.seq, len(self.records)

    def _arrive(self) -> None:
        try:
            step = self.engine.arrive()
        except Exception as error:
            log.exception("an occurrence made the engine fail")
            step = self.engine.arrive(untried=True)
            reason = f"the occurrence arrived, but waits untried: internal error: {_named(error)}"
            self._give_up(step, step.decisions[0].task_id, reason)
        else:
            self._add(Record(at=self.engine.now, **step._asdict()))

    def _give_up(self, step: Step, name: str, reason: str) -> None:
        rejection = Rejection(id=name, stream="events", at=self.engine.now, text="", reason=reason, set_aside=True)
        self._add(Record(at=self.engine.now, rejection=rejection, **step._asdict()))

    def _move_past(self, entry: Entry) -> None:
        self.tick()
        passed = self.positions[entry.stream].passed
        self.positions[entry.stream] = Position(entry=entry.id, passed=None if passed is None else passed + 1)

    def _stamped(self, entry: Entry) -> Event:
        if b"data" not in entry.fields:
            raise Rejected("missing; a stream entry holds its event in this field", "data")
        event = parse_event(entry.fields[b"data"], self.engine.settings.limits)
        event_id = event.id or entry.id
        if event.id is None and self.engine.memory.has_seen(event_id):
            # The two streams can give out the same entry id, and neither is a repeat of the other.
            event_id = f"{entry.id}-{entry.stream}"
        # Events are frozen, but nobody else has this one yet, and a copy would cost a third as much as the parsing.
        vars(event).update(id=event_id, at=self.engine.now)
        event.model_fields_set.update(("id", "at"))
        return event

    def _reject(
        self, entry: Entry, reason: str, field: str = "", why: tuple[Why, ...] = (), *, set_aside: bool = False
    ) -> None:
        raw = entry.fields.get(b"data") or b" ".join(key + b"=" + value for key, value in entry.fields.items())
        if len(raw) > self.engine.settings.limits.entry_bytes:
            raw = raw[:_OVERSIZE_TEXT_KEPT]
        now, text = self.engine.now, raw.decode(errors="backslashreplace")
        reason = reason.encode(errors="backslashreplace").decode()
        rejection = Rejection(
            id=entry.id,
            stream=entry.stream,
            at=now,
            text=text,
            reason=reason,
            field=field,
            why=why,
            set_aside=set_aside,
        )
        self._totals["rejected"] += 1
        self._add(Record(at=now, stream=entry.stream, entry=entry.id, rejection=rejection))

    def _add(self, record: Record) -> None:
        self.records.append(record)
        self.note_progress()
        if record.rejection and record.rejection.set_aside:
            self._totals["set_aside"] += 1
        if record.event or record.proposal:
            self._totals["events" if record.event else "proposals"] += 1
        for decision in record.decisions:
            if decision.status in FINAL:
                self._totals[decision.status] += 1

    def _raise_alarm(self, rejection: Rejection) -> None:
        if rejection.set_aside:
            self.alarms.note("set_aside", f"{rejection.id} of the {rejection.stream} stream: {rejection.reason}")
        elif not rejection.id:
            self.alarms.note("lost_input", f"input of the {rejection.stream} stream was lost: {rejection.reason}")


def _named(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def _log(records: tuple[Record, ...]) -> None:
    decisions: list[Decision] = []
    for record in records:
        if rejection := record.rejection:
            what = "entry set aside" if rejection.set_aside else "entry rejected" if rejection.id else "input lost"
            report = log.error if rejection.set_aside or not rejection.id else log.warning
            report(what, stream=rejection.stream, entry=rejection.id, reason=rejection.reason)
        if event := record.event:
            for warning in record.warnings:
                log.warning("an event looks mistaken", event_id=event.id, warning=warning)
        if len(made := record.decisions) > _MOST_LINES_PER_STEP:
            log.info("many decisions", cause=made[0].cause, first_seq=made[0].seq, last_seq=made[-1].seq)
            log_decisions(made, logging.DEBUG)
        else:
            decisions += made
    log_decisions(decisions)
