"""Short ways to write events and drive an engine. Times are seconds after T0."""

from relaysched.config.scheduling import Scheduling
from relaysched.events.parsing import validate_event
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.queries import describe
from relaysched.scheduler.quoting import quote
from relaysched.verify.audit import Auditor

T0 = 1_900_000_000
QUICK = {"setup_s": 10, "teardown_s": 5, "min_piece_s": 20}


def settings(rules=None, antennas=None, limits=None, retention=None, services=None, customers=None, **policy):
    tables = {"rules": QUICK | (rules or {}), "policy": {"freeze_s": 30} | policy, "antennas": antennas or {}}
    tables["customers"] = customers or {}
    return Scheduling.model_validate(
        tables | {"services": services or {}, "limits": limits or {}, "retention": retention or {}}
    )


def task(name, duration, earliest=0, latest=1000, *, kind="task_arrival", spacecraft=None, on=None, t0=T0, **more):
    """With `on`, a list of (antenna, start, end), the task has its own windows and its own spacecraft."""
    fields = {"id": name, "spacecraft": spacecraft or (name if on is not None else "S"), "duration_s": duration}
    fields |= {"earliest": t0 + earliest, "latest": t0 + latest}
    if on is not None:
        fields["windows"] = [{"antenna": antenna, "start": t0 + lo, "end": t0 + hi} for antenna, lo, hi in on]
    return {"type": kind, "task": fields | more}


def emergency(*args, **kwargs):
    return task(*args, kind="emergency", **kwargs)


def update(*args, **kwargs):
    return task(*args, kind="task_update", **kwargs)


def release(*spans, spacecraft="S", kind="window_release", t0=T0):
    windows = [{"antenna": name, "spacecraft": spacecraft, "start": t0 + lo, "end": t0 + hi} for name, lo, hi in spans]
    return {"type": kind, "windows": windows}


def revoke(*spans, **kwargs):
    return release(*spans, kind="window_revoke", **kwargs)


def outage(antenna, start, end, kind="antenna_outage"):
    return {"type": kind, "antenna": antenna, "start": T0 + start, "end": T0 + end}


def restore(*args):
    return outage(*args, kind="antenna_restore")


def cancel(name):
    return {"type": "task_cancel", "task_id": name}


def change(name, **fields):
    return {"type": "task_change", "task_id": name, "set": fields}


def report(name, start, **delivered):
    return {"type": "service_report", "task_id": name, "start": T0 + start} | delivered


def series(name, duration, every, earliest=0, latest=None, **more):
    fields = {"id": name, "spacecraft": "S", "duration_s": duration, "every_s": every, "earliest": T0 + earliest}
    return {"type": "series", "series": fields | {"latest": None if latest is None else T0 + latest} | more}


def change_set(*events, **more):
    return {"type": "change_set", "events": list(events)} | more


def undo(*events):
    return change_set(*events, undoes=["earlier"])


def withdraw(name):
    return {"type": "task_withdraw", "task_id": name}


def reopen(name):
    return {"type": "task_reopen", "task_id": name}


def series_cancel(name):
    return {"type": "series_cancel", "series_id": name}


def booking(name, *spans, **more):
    return {"type": "task_booking", "task_id": name, "pieces": agreed(*spans)} | more


def agreed(*spans):
    return [{"antenna": antenna, "start": T0 + start, "end": T0 + end} for antenna, start, end in spans]


def log_of(*events, at=0):
    return [validate_event({"id": f"e{n}", "at": T0 + at} | event) for n, event in enumerate(events, start=1)]


def spans_of(pieces):
    return [(piece.antenna, piece.start - T0, piece.end - T0) for piece in pieces]


class Network:
    """An engine whose every step is checked by the independent auditor."""

    def __init__(self, *events, **given):
        self.settings = settings(**given)
        self.engine = Engine(self.settings)
        self.auditor = Auditor(self.settings)
        self.records = []
        self.engine.advance(T0)
        self.send(*events)

    def send(self, *events, finish=True):
        """Returns the last event's decisions, by task. Further steps follow at once, unless told otherwise."""
        decisions = []
        for fields in events:
            event = validate_event({"id": f"e{len(self.records)}", "at": self.engine.now} | fields)
            decisions = self._checked(event, self.engine.apply(event))
            decisions += self.finish() if finish else []
        return {decision.task_id: decision for decision in decisions}

    def quote(self, fields):
        return quote(self.engine, validate_event(fields))

    @property
    def warnings(self):
        return " ".join(self.records[-1][2].warnings)

    def finish(self):
        decisions = []
        while self.engine.board.backlog:
            decisions += self._checked(None, self.engine.resume())
        return decisions

    def consider(self, proposal):
        return self._checked(None, self.engine.consider(proposal))

    def at(self, time):
        return [decision for step in self.engine.advancing(T0 + time) for decision in self._checked(None, step)]

    def __getitem__(self, name):
        return describe(self.engine.board, self.engine.board.tasks[name])

    def pieces(self, name):
        return spans_of(self[name].pieces)

    def _checked(self, event, step):
        faults = self.auditor.step(self.engine.now, event, step.decisions)
        assert not faults, faults
        self.records.append((self.engine.now, event, step))
        return list(step.decisions)
