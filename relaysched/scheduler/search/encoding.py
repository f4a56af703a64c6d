"""Turns the movable part of a board into the search's arrays, and a result back into slots."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from relaysched.scheduler.improving.objective import service_by_spacecraft
from relaysched.scheduler.improving.proposals import Targets
from relaysched.scheduler.placing.gaps import free_gaps
from relaysched.scheduler.search.kernel import layout
from relaysched.scheduler.search.kernel.layout import ANTENNA, CRAFT, FAR, LANE, NEXT, NOWHERE, PREV, Ints, Records
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.claims import LaneName
from relaysched.scheduler.state.tasks import Channel, Demand, Gap, Slot, Task

# More pieces than this are rarely worth their turnarounds; a task that already has more keeps them.
_MOST_PIECES = 4
_MOST_BUCKETS = 4096


class Candidate(NamedTuple):
    """A task whose open part the search may place."""

    task: Task
    movable: list[Slot]
    promised: bool
    demand: Demand
    gaps: list[Gap]


def candidates_of(board: Board) -> list[Candidate]:
    """Bookings stay clear of the frozen zone; a waiting task may be placed inside it."""
    contenders = []
    for task in board.tasks.values():
        if task.is_open and not task.emergency:
            movable = [slot for slot in task.slots if board.movable(slot)]
            if movable or not task.satisfied:
                contenders.append((task, movable, board.promised(task)))
    candidates = []
    with board.trial():
        for task, movable, _ in contenders:
            board.release(task, movable)
        for task, movable, promised in contenders:
            demand = _demand(task, movable, promised)
            shortest = demand.least if demand.pieces == 1 else min(demand.least, demand.min_piece)
            gaps = free_gaps(board, task, at_least=shortest, since=board.frozen_until if movable else board.now)
            if demand.pieces > 0 and demand.least <= demand.most and sum(gap.length for gap in gaps) >= demand.least:
                candidates.append(Candidate(task, movable, promised, demand, gaps))
    return candidates


def _demand(task: Task, movable: list[Slot], promised: bool) -> Demand:
    """The task holds only its fixed slots when this is called."""
    demand = task.demand()
    least = sum(slot.length for slot in movable) if promised else demand.least
    min_piece = min([max(demand.min_piece, min(task.min_piece, least)), *(s.length for s in movable if task.cut)])
    pieces = max(len(movable), min(demand.pieces, _MOST_PIECES, max(1, demand.most // min_piece)))
    return Demand(least, demand.most, pieces, min_piece)


@dataclass
class Encoding:
    candidates: list[Candidate]
    antennas: list[Channel]
    origin: int
    bucket_s: int
    hinted_lanes: int
    problem: layout.Problem
    nodes: Ints
    spacecraft: Records

    def targets(self, nodes: Ints) -> Targets:
        """The new slots of the tasks that changed, with each piece at its earliest start."""
        columns = nodes[:, [layout.EARLIEST, layout.LENGTH, LANE + ANTENNA]].tolist()
        targets = {}
        for candidate, first in zip(self.candidates, self.problem.tasks["first_node"].tolist(), strict=True):
            task = candidate.task
            slots = [slot for slot in task.slots if slot not in candidate.movable]
            for start, length, lane in columns[first : first + candidate.demand.pieces]:
                if length:
                    slots.append(task.slot(self.antennas[lane], self.origin + start, self.origin + start + length))
            if tuple(sorted(slots)) != task.slots:
                targets[task] = tuple(sorted(slots))
        return targets


def encode(board: Board, candidates: list[Candidate]) -> Encoding:
    antennas = sorted({gap.channel for candidate in candidates for gap in candidate.gaps})
    crafts = sorted({candidate.task.spacecraft for candidate in candidates})
    service_lanes = [board.claims.service_lane(candidate.task) for candidate in candidates]
    origin = min(gap.start for candidate in candidates for gap in candidate.gaps)
    lane_of: dict[LaneName, int] = {name: lane for lane, name in enumerate([*antennas, *sorted(set(service_lanes))])}
    lanes = len(lane_of)
    tasks = _task_records(candidates, crafts, [lane_of[name] for name in service_lanes], lanes)
    options = np.array(
        [
            (index, lane_of[gap.channel], gap.start - origin, gap.end - origin)
            for index, candidate in enumerate(candidates)
            for gap in candidate.gaps
        ],
        layout.OPTION_RECORD,
    )
    nodes, homes = _nodes(candidates, tasks, len(antennas), lane_of, origin)
    bucket_s, rows, by_bucket = _buckets(tasks, options, len(antennas))
    asked, held = service_by_spacecraft(board.tasks.values())
    spacecraft = np.array([(asked[craft], held[craft]) for craft in crafts], layout.SPACECRAFT_RECORD)
    problem = layout.Problem(tasks, options, homes, rows, by_bucket)
    # A task's own lane holds a few nodes at most, and needs no hints.
    hinted = lanes if board.settings.rules.spacecraft_exclusive else len(antennas)
    return Encoding(candidates, antennas, origin, bucket_s, hinted, problem, nodes, spacecraft)


def _task_records(candidates: list[Candidate], crafts: list[str], service_lanes: list[int], lanes: int) -> Records:
    number_of = {craft: number for number, craft in enumerate(crafts)}
    rows = []
    node, option = lanes, 0
    for index, (task, _, promised, demand, gaps) in enumerate(candidates):
        craft = number_of[task.spacecraft]
        terms = (demand.least, demand.most, demand.min_piece, task.setup, task.teardown)
        craft_lane = service_lanes[index]
        rows.append((*terms, craft_lane, craft, promised, node, demand.pieces, option, len(gaps), task.priority))
        node += demand.pieces
        option += len(gaps)
    return np.array(rows, layout.TASK_RECORD)


def _nodes(
    candidates: list[Candidate], tasks: Records, antennas: int, lane_of: dict[LaneName, int], origin: int
) -> tuple[Ints, Records]:
    """Every node, the booked ones linked in with no slack yet, and where each is booked."""
    lanes = len(lane_of)
    owners = np.repeat(np.arange(len(tasks)), tasks["nodes"])
    nodes = np.zeros((lanes + len(owners), layout.COLUMNS), np.int64)
    nodes[:, [layout.TASK, LANE + ANTENNA, LANE + CRAFT]] = NOWHERE
    nodes[:lanes, [layout.EARLIEST, layout.LATEST, layout.LENGTH]] = -FAR, FAR, 1
    nodes[lanes:, layout.TASK] = owners
    nodes[lanes:, layout.SETUP], nodes[lanes:, layout.TEARDOWN] = tasks["setup"][owners], tasks["teardown"][owners]
    homes = np.zeros(len(nodes), layout.HOME_RECORD)
    homes["antenna"] = NOWHERE
    members: list[list[tuple[int, int]]] = [[] for _ in range(lanes)]
    for candidate, first, craft_lane in zip(
        candidates, tasks["first_node"].tolist(), tasks["craft_lane"].tolist(), strict=True
    ):
        for node, slot in enumerate(candidate.movable, start=first):
            gap = next(
                gap for gap in candidate.gaps if gap.channel == slot.channel and gap.start <= slot.start < gap.end
            )
            start = slot.start - origin
            nodes[node, : layout.LENGTH + 1] = start, start, slot.length
            nodes[node, layout.OPENS : layout.CLOSES + 1] = gap.start - origin, gap.end - origin
            homes[node] = lane_of[slot.channel], start, slot.length
            members[lane_of[slot.channel]].append((start, node))
            members[craft_lane].append((start, node))
    for lane, booked in enumerate(members):
        side = ANTENNA if lane < antennas else CRAFT
        for before, after in pairwise([lane, *(node for _, node in sorted(booked)), lane]):
            nodes[before, LANE + side], nodes[before, NEXT + side], nodes[after, PREV + side] = lane, after, before
    return nodes, homes


def _buckets(tasks: Records, options: Records, antennas: int) -> tuple[int, Ints, Ints]:
    """The bucket length, and for each antenna and bucket the options that meet it."""
    horizon = int(options["closes"].max())
    mean_busy = (tasks["least"] + tasks["setup"] + tasks["teardown"]).mean()
    mean_option = (options["closes"] - options["opens"]).mean()
    bucket_s = int(max(mean_busy, mean_option / 2, horizon / _MOST_BUCKETS)) + 1
    buckets = horizon // bucket_s + 1
    first = options["opens"] // bucket_s
    counts = options["closes"] // bucket_s - first + 1
    option = np.repeat(np.arange(len(options)), counts)
    step = np.arange(len(option)) - np.repeat(np.cumsum(counts) - counts, counts)
    row = options["antenna"][option] * buckets + first[option] + step
    order = np.argsort(row, kind="stable")
    return bucket_s, np.searchsorted(row[order], np.arange(antennas * buckets + 1)), option[order]
