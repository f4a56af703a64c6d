"""Histories written by hand: events, each followed by what was decided. Times are seconds after T0."""

from typing import NamedTuple

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import FINAL, Recorded
from relaysched.events.parsing import validate_event
from relaysched.verify.audit import examine
from relaysched.verify.records import DecisionRecord, PlanRecord
from tests.builders import QUICK, T0


class Said(NamedTuple):
    fields: dict
    at: int | None


class Restart(NamedTuple):
    at: int
    tables: dict


def at(time, event):
    return event | {"at": T0 + time}


def piece(antenna, start, end, **more):
    return {"antenna": antenna, "start": T0 + start, "end": T0 + end} | more


def said(name, *pieces, status=None, at=None, firm_at=None, **more):
    """A decision; unless it says otherwise, at the time and for the cause of the last event."""
    fields = {"task_id": name, "status": status or ("scheduled" if pieces else "waiting")}
    fields["pieces"] = [one if isinstance(one, dict) else piece(*one) for one in pieces]
    return Said(fields | more | {"firm_at": firm_at and T0 + firm_at}, at)


def moved(name, *pieces, at=1, **more):
    return said(name, *pieces, at=at, cause="optimizer", **more)


def timed(time, name, *pieces, **more):
    return said(name, *pieces, at=time, cause="timer", **more)


def _settings(tables):
    return Scheduling.model_validate(
        {"rules": QUICK} | tables | {"policy": {"freeze_s": 30} | tables.get("policy", {})}
    )


def faults(*lines, **options):
    return "\n".join(findings(*lines, **options).faults)


def findings(*lines, hindsight=False, until=None, opening=None, **tables):
    events, decisions, recording, now = [], [], [], T0
    for line in lines:
        if isinstance(line, Said):
            now = now if line.at is None else T0 + line.at
            seq = len(decisions) + 1 + (opening.seq if opening else 0)
            decisions.append(DecisionRecord(**{"seq": seq, "at": now, "cause": events and events[-1].id} | line.fields))
        elif isinstance(line, Restart):
            now = T0 + line.at
            recording.append(Recorded(at=now, after_events=len(events), settings=_settings(line.tables)))
        else:
            events.append(validate_event({"id": f"e{len(events) + 1}", "at": now} | line))
            now = events[-1].at
    known = [dict(one) | {"id": one.request.id} for one in opening.tasks if one.status not in FINAL] if opening else []
    rows = {row["id"]: row for row in (*known, *(dict(one) | {"id": one.task_id} for one in decisions))}
    plan = PlanRecord(at=until and T0 + until, tasks=list(rows.values()))
    return examine(_settings(tables), events, plan, None if hindsight else decisions, recording, opening)


def booking(name, *pieces, **more):
    return {"type": "task_booking", "task_id": name, "pieces": [piece(*one) for one in pieces]} | more


def shows(found, words):
    """Whether the faults found hold these words; or, without words, whether there are none."""
    return words in found if words else found == ""
