"""Small random emergencies, and whether each can be served at all, found by trying every second."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from random import Random
from typing import Any

import highspy

from relaysched.config.scheduling import Scheduling
from relaysched.events.models import Opportunity, Request, TaskEvent
from relaysched.events.parsing import validate_event
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.state.slots import Slot
from relaysched.scheduler.state.tasks import Task

_HORIZON, _ANTENNAS = 24, "ABC"
_Piece = tuple[str, int, int]


@dataclass
class Case:
    engine: Engine
    request: Request
    outage: _Piece

    @property
    def slots(self) -> list[Slot]:
        return [slot for task in self.engine.board.tasks.values() for slot in task.slots]

    def run(self) -> bool:
        """Send the emergency. Returns whether it is served."""
        return self.engine.apply(TaskEvent(type="emergency", task=self.request)).decisions[0].status == "scheduled"

    def clashes(self, piece: _Piece, slot: Slot) -> bool:
        antenna, start, end = piece
        rules = self.engine.settings.rules
        if slot.antenna == antenna:
            return start - rules.setup_s < slot.busy_to and slot.busy_from < end + rules.teardown_s
        shared = self.engine.board.tasks[slot.task_id].spacecraft == self.request.spacecraft
        return rules.spacecraft_exclusive and shared and start < slot.end and slot.start < end


def random_emergency(random: Random, algorithm: str, emergency_share: float = 0.15) -> Case:
    rules = {"setup_s": random.randint(0, 2), "teardown_s": random.randint(0, 2), "min_piece_s": random.randint(1, 4)}
    rules["spacecraft_exclusive"] = random.random() < 0.5
    engine = Engine(Scheduling.model_validate({"rules": rules, "policy": {"algorithm": algorithm, "freeze_s": 3}}))

    def request(name: str, duration: int, windows: int) -> dict[str, Any]:
        starts = (random.randrange(_HORIZON - 4) for _ in range(windows))
        spans = [{"antenna": random.choice(_ANTENNAS), "start": at, "end": at + random.randint(3, 10)} for at in starts]
        fields = {"id": name, "spacecraft": random.choice("ST"), "priority": random.randint(1, 5), "windows": spans}
        return fields | {"earliest": 0, "latest": _HORIZON, "duration_s": duration}

    down = random.randrange(_HORIZON)
    outage = random.choice(_ANTENNAS), down, down + 2
    engine.apply(validate_event({"type": "antenna_outage", "antenna": outage[0], "start": down, "end": down + 2}))
    for number in range(10):
        kind = "emergency" if random.random() < emergency_share else "task_arrival"
        engine.apply(validate_event({"type": kind, "task": request(f"t{number}", random.randint(2, 7), 2)}))
    engine.advance(random.randrange(8))
    shape = {"splittable": random.random() < 0.85, "max_pieces": random.choice([2, 3, None])}
    return Case(engine, Request.model_validate(request("E", random.randint(3, 13), 4) | shape), outage)


def can_be_served_in_place(case: Case, slots: list[Slot] | None = None) -> bool:
    """Whether some pieces serve it, if those that it outranks are displaced from the slots; by default, from all."""
    rules, request = case.engine.settings.rules, case.request
    duration_s = request.duration_s or 0
    pieces = list(_possible_pieces(case, case.slots if slots is None else slots))
    most = (request.max_pieces or duration_s) if request.splittable else 1
    turnaround = rules.setup_s + rules.teardown_s

    @cache
    def can_finish(ready: tuple[int, ...], missing: int, pieces_left: int) -> bool:
        """`ready` is, per antenna, the earliest start that the pieces chosen so far leave."""
        if missing == 0:
            return True
        for antenna, start, end in pieces if pieces_left else ():
            length = end - start
            is_legal = length == duration_s or length >= rules.min_piece_s
            if is_legal and length <= missing and start >= ready[_ANTENNAS.index(antenna)]:
                after = tuple(
                    max(at, end + turnaround * (on == antenna)) for on, at in zip(_ANTENNAS, ready, strict=True)
                )
                if can_finish(after, missing - length, min(pieces_left - 1, missing - length)):
                    return True
        return False

    return can_finish((0,) * len(_ANTENNAS), duration_s, most)


def can_be_served_by_moving(case: Case) -> bool:
    """Under `best`, the unfrozen pieces of emergencies that it does not outrank may go anywhere that is legal."""
    board = case.engine.board
    peers = [task for task in board.tasks.values() if task.emergency and task.request.priority >= case.request.priority]
    frozen_until = board.now + board.settings.policy.freeze_s if board.settings.policy.algorithm == "best" else _HORIZON
    loose = {task: [slot for slot in task.slots if slot.busy_from >= frozen_until] for task in peers}
    fixed = [slot for slot in case.slots if slot not in loose.get(board.tasks[slot.task_id], ())]
    if not any(loose.values()) or not can_be_served_in_place(case, fixed):
        return False
    # Too many combinations to list, so a solver picks among every possible piece, with one holder per second.
    model = highspy.Highs()  # type: ignore[no-untyped-call]
    model.silent()
    holders: defaultdict[tuple[object, int], list[Any]] = defaultdict(list)
    rules = case.engine.settings.rules
    for one, kept in [
        (case, set[Slot]()),
        *((_as_new(case, task), set(task.slots) - set(slots)) for task, slots in loose.items() if slots),
    ]:
        request, chosen = one.request, []
        duration_s = request.duration_s or 0
        for antenna, start, end in _possible_pieces(one, fixed):
            is_legal = end - start == duration_s or end - start >= (request.min_piece_s or rules.min_piece_s)
            if is_legal and all(end <= slot.start or slot.end <= start for slot in kept):
                chosen.append((end - start, use := model.addBinary()))
                for second in range(start - rules.setup_s, end + rules.teardown_s):
                    holders[antenna, second].append(use)
                for second in range(start, end):
                    holders[request.spacecraft if rules.spacecraft_exclusive else request.id, second].append(use)
        missing = duration_s - sum(slot.length for slot in kept)
        model.addConstr(model.qsum(length * use for length, use in chosen) == missing)
        model.addConstr(
            model.qsum(use for _, use in chosen) <= ((request.max_pieces or missing) if request.splittable else 1)
        )
    for uses in holders.values():
        model.addConstr(model.qsum(uses) <= 1)
    model.run()
    return bool(model.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def _as_new(case: Case, task: Task) -> Case:
    """A booked emergency as if it arrived now, with the new one's rank."""
    spans = [(name, *span) for name, spans in (task.request.own_windows or {}).items() for span in spans]
    windows = [Opportunity(antenna=name, start=start, end=end) for name, start, end in spans]
    fields = {"id": task.id, "spacecraft": task.spacecraft, "duration_s": task.request.duration, "windows": windows}
    shape = {"splittable": True, "max_pieces": None, "min_piece_s": 1 if task.cut else None}
    return replace(case, request=case.request.model_copy(update=fields | shape))


def _possible_pieces(case: Case, slots: list[Slot]) -> Iterator[_Piece]:
    """Each piece that could stand alone, once the bookings that it may displace are gone."""
    board, rules, request = case.engine.board, case.engine.settings.rules, case.request
    visible = {(window.antenna, at) for window in request.windows or () for at in range(window.start, window.end)}
    for antenna in _ANTENNAS:
        for start in range(board.now + rules.setup_s, _HORIZON):
            for end in range(start + 1, min(_HORIZON, start + (request.duration_s or 0)) + 1):
                if (antenna, end - 1) not in visible:
                    break
                piece = antenna, start, end
                down = antenna == case.outage[0] and start - rules.setup_s < case.outage[2]
                victims = frozenset(slot for slot in slots if case.clashes(piece, slot))
                if not (down and case.outage[1] < end + rules.teardown_s) and all(
                    _yields(case, piece, v) for v in victims
                ):
                    yield piece


def _yields(case: Case, piece: _Piece, slot: Slot) -> bool:
    board = case.engine.board
    owner = board.tasks[slot.task_id]
    if owner.emergency and owner.request.priority >= case.request.priority:
        return False
    served_so_far = owner.slot(slot.channel, slot.start, min(slot.end, board.now))
    return slot.start >= board.now or not case.clashes(piece, served_so_far)
