"""Turns the movable part of a board into the search's arrays, and a result back into slots."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import TypeVar

import numpy as np

from relaysched.scheduler.improving.objective import service_by_spacecraft
from relaysched.scheduler.improving.proposals import Targets
from relaysched.scheduler.placing.preference import preference, unwelcome
from relaysched.scheduler.search.candidates import Candidate
from relaysched.scheduler.search.kernel import layout
from relaysched.scheduler.search.kernel.layout import (
    ANTENNA,
    CRAFT,
    FAR,
    LANE,
    MATE,
    NEXT,
    NOWHERE,
    PREV,
    Ints,
    Records,
)
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.claims import LaneName
from relaysched.scheduler.state.quotas import WEEK_S, week_of
from relaysched.scheduler.state.slots import Channel, Slot
from relaysched.scheduler.state.spacing import limits_of, max_gap_before, neighbours
from relaysched.scheduler.state.spans import FOREVER
from relaysched.scheduler.state.tasks import Task

_MOST_BUCKETS = 4096
Name = TypeVar("Name")


@dataclass
class Encoding:
    """The first plan as `kernel/layout.py` describes it. Times count from `origin`."""

    candidates: list[Candidate]
    channels: list[Channel]
    antenna_lanes: int
    origin: int
    bucket_s: int
    hinted_lanes: int
    problem: layout.Problem
    nodes: Ints
    spacecraft: Records
    first_week: int
    quota_left: Ints

    def targets(self, nodes: Ints) -> Targets:
        """The new slots of the tasks that changed, with each piece at its earliest start."""
        columns = nodes[:, [layout.EARLIEST, layout.LENGTH, layout.OPTION]].tolist()
        channels = self.problem.options["channel"]
        targets = {}
        for candidate, first in zip(self.candidates, self.problem.tasks["first_node"].tolist(), strict=True):
            task, slots = candidate.task, candidate.fixed
            for start, length, option in columns[first : first + candidate.demand.pieces]:
                if length:
                    slots.append(
                        task.slot(self.channels[channels[option]], self.origin + start, self.origin + start + length)
                    )
            if tuple(sorted(slots)) != task.slots:
                targets[task] = tuple(sorted(slots))
        return targets


def encode(board: Board, candidates: list[Candidate]) -> Encoding:
    numbers = _Numbers(board, candidates)
    options = _option_records(board, candidates, numbers)
    tasks = _task_records(candidates, options, numbers)
    _add_spacing(board, candidates, tasks, numbers.origin)
    nodes, homes = _nodes(candidates, tasks, numbers)
    channel_lanes = np.full((len(numbers.channels), options["width"].max()), NOWHERE, np.int64)
    for row, lanes in zip(channel_lanes, numbers.lanes_of, strict=True):
        row[: len(lanes)] = lanes
    bucket_s, rows, by_bucket = _buckets(tasks, options, channel_lanes, numbers.antenna_lanes)
    spacecraft = np.ones(len(numbers.spacecraft), layout.SPACECRAFT_RECORD)
    if board.settings.policy.objective == "fair":
        asked, held = service_by_spacecraft(board.tasks.values())
        spacecraft[:] = [(asked[craft], held[craft]) for craft in numbers.spacecraft]
    problem = layout.Problem(tasks, options, homes, rows, by_bucket, channel_lanes)
    # A task's own lane holds a few nodes at most, and needs no hints. Those lanes are numbered last.
    hinted = sum(isinstance(lane, Channel) or lane[0] != "task" for lane in numbers.lanes)
    channels, quotas = list(numbers.channels), _quotas(candidates, tasks, options, numbers.origin)
    return Encoding(
        candidates,
        channels,
        numbers.antenna_lanes,
        numbers.origin,
        bucket_s,
        hinted,
        problem,
        nodes,
        spacecraft,
        *quotas,
    )


class _Numbers:
    """What the arrays call each channel, lane and spacecraft, and the time from which they count."""

    def __init__(self, board: Board, candidates: list[Candidate]) -> None:
        self.origin = min(gap.start for candidate in candidates for gap in candidate.gaps)
        self.channels = _numbered(sorted({gap.channel for candidate in candidates for gap in candidate.gaps}))
        self.spacecraft = _numbered(candidate.task.spacecraft for candidate in candidates)
        held = [board.claims.antenna_lanes(channel) for channel in self.channels]
        service = [board.claims.service_lane(candidate.task) for candidate in candidates]
        self.lanes: dict[LaneName, int] = _numbered(chain(*held, sorted(service, key=lambda lane: lane[0] == "task")))
        self.antenna_lanes = len(self.lanes) - len(set(service))
        self.lanes_of = [[self.lanes[lane] for lane in lanes] for lanes in held]
        self.service_lanes = [self.lanes[lane] for lane in service]


def _numbered(names: Iterable[Name]) -> dict[Name, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def _option_records(board: Board, candidates: list[Candidate], numbers: _Numbers) -> Records:
    origin = numbers.origin
    where = {
        channel: (number, lanes[0], len(lanes), 0, 0, 0)
        for (channel, number), lanes in zip(numbers.channels.items(), numbers.lanes_of, strict=True)
    }
    rows = [
        (index, start - origin, end - origin, *where[channel])
        for index, candidate in enumerate(candidates)
        for start, end, channel in candidate.gaps
    ]
    options = np.array(rows, layout.OPTION_RECORD)
    links = [board.claims.link_of(candidate.task) for candidate in candidates]
    link_numbers = np.array(list(map(_numbered(links).get, links)))
    options["link"] = link_numbers[options["task"]] * len(where) + options["channel"]
    first = 0
    for task, _, _, _, gaps, *_ in candidates:
        if task.request.prefer or task.transfers or board.claims.has_arrays:
            antennas = [gap.antenna for gap in gaps]
            ranks = {antenna: (unwelcome(board, task, antenna), preference(task, antenna)) for antenna in set(antennas)}
            options[["unwelcome", "preference"]][first : first + len(gaps)] = [ranks[antenna] for antenna in antennas]
        first += len(gaps)
    return options


def _task_records(candidates: list[Candidate], options: Records, numbers: _Numbers) -> Records:
    tasks = np.zeros(len(candidates), layout.TASK_RECORD)
    tasks[["least", "most", "nodes", "min_piece", "setup", "teardown", "spacecraft", "promised", "options"]] = [
        (*demand, task.request.setup, task.request.teardown, numbers.spacecraft[task.spacecraft], promised, len(gaps))
        for task, _, promised, demand, gaps, *_ in candidates
    ]
    tasks["priority"], tasks["craft_lane"] = [each.task.request.priority for each in candidates], numbers.service_lanes
    for number, (task, _, _, demand, *_) in enumerate(candidates):
        if task.owed:
            record, request = tasks[number], task.request
            record["owed"] = max(0, task.owed - (request.duration - demand.most))
            record["share_per_s"] = request.priority / request.duration
            record["victim_priority"] = request.priority * (task.owed >= request.min_duration)
    tasks["first_option"] = _offsets(tasks["options"])
    tasks["narrowest"] = np.minimum.reduceat(options["width"], tasks["first_option"])
    tasks["shadows"] = np.maximum.reduceat(options["width"], tasks["first_option"]) - 1
    tasks["first_node"] = len(numbers.lanes) + _offsets(tasks["nodes"])
    tasks["first_shadow"] = len(numbers.lanes) + tasks["nodes"].sum() + _offsets(tasks["nodes"] * tasks["shadows"])
    return tasks


def _add_spacing(board: Board, candidates: list[Candidate], tasks: Records, origin: int) -> None:
    tasks["previous"] = tasks["following"] = NOWHERE
    tasks["previous_end"], tasks["following_start"] = -FAR, FAR
    number_of = _numbered(candidate.task for candidate in candidates)

    def fixed_slots(task: Task) -> list[Slot]:
        return candidates[number_of[task]].fixed if task in number_of else list(task.slots)

    for task, number in number_of.items():
        if not (task.request.spacing and candidates[number].spaced):
            continue
        record, (previous, following), limits = tasks[number], neighbours(board, task), limits_of(board, task)
        record["spaced"], record["min_gap"] = True, task.request.spacing.min_gap
        record["max_gap_before"] = record["max_gap_after"] = FAR
        if previous:
            record["previous"] = number_of.get(previous, NOWHERE)
            record["previous_end"] = max((slot.end - origin for slot in fixed_slots(previous)), default=-FAR)
            longest = max_gap_before(board, task)
            if longest is not None and (previous in number_of or limits.start_by < FOREVER):
                record["max_gap_before"] = longest
        if following:
            spacing = following.request.spacing or task.request.spacing
            record["following"] = number_of.get(following, NOWHERE)
            record["following_start"] = min((slot.start - origin for slot in fixed_slots(following)), default=FAR)
            record["min_gap"] = max(task.request.spacing.min_gap, spacing.min_gap)
            longest = max_gap_before(board, following) if following.request.spacing else spacing.max_gap
            if longest is not None and (following in number_of or limits.end_from > 0):
                record["max_gap_after"] = longest


def _quotas(candidates: list[Candidate], tasks: Records, options: Records, origin: int) -> tuple[int, Ints]:
    """When the first week begins, and what each customer has left in each. Notes the customer of each task."""
    quotas = {candidate.task.customer: candidate.quota for candidate in candidates if candidate.quota}
    number_of = _numbered(quotas)
    tasks["customer"] = [number_of.get(candidate.task.customer, NOWHERE) for candidate in candidates]
    first = week_of(origin - int(tasks["setup"].max()))
    weeks = range(first, origin + options["closes"].max() + tasks["teardown"].max() + 1, WEEK_S)
    left = [[quota.get(week, 0) for week in weeks] for quota in quotas.values()]
    return first - origin, np.array(left or [[0]], np.int64)


def _offsets(counts: Ints) -> Ints:
    return np.cumsum(counts) - counts


def _nodes(candidates: list[Candidate], tasks: Records, numbers: _Numbers) -> tuple[Ints, Records]:
    """Every node, the booked ones linked in with no slack yet, and where each is booked."""
    lanes, origin = len(numbers.lanes), numbers.origin
    pieces = np.repeat(np.arange(len(tasks)), tasks["nodes"])
    owners = np.concatenate([pieces, np.repeat(pieces, tasks["shadows"][pieces])])
    nodes = np.zeros((lanes + len(owners), layout.COLUMNS), np.int64)
    nodes[:, [layout.TASK, LANE + ANTENNA, LANE + CRAFT, layout.OPTION]] = NOWHERE
    nodes[:, MATE], nodes[:, layout.OPENS], nodes[:, layout.CLOSES] = np.arange(len(nodes)), -FAR, FAR
    nodes[:lanes, [layout.EARLIEST, layout.LATEST, layout.LENGTH]] = -FAR, FAR, 1
    nodes[lanes:, layout.TASK] = owners
    nodes[lanes:, layout.SETUP], nodes[lanes:, layout.TEARDOWN] = tasks["setup"][owners], tasks["teardown"][owners]
    homes = np.zeros(len(nodes), layout.HOME_RECORD)
    homes["channel"] = NOWHERE
    booked: list[list[tuple[int, int]]] = [[] for _ in range(lanes)]
    places = tasks[["first_node", "first_shadow", "shadows", "craft_lane", "first_option"]].tolist()
    for candidate, (first, first_shadow, shadows, craft_lane, first_option) in zip(candidates, places, strict=True):
        for piece, slot in enumerate(candidate.movable):
            node, start, channel = first + piece, slot.start - origin, numbers.channels[slot.channel]
            gap = candidate.gap_around(slot)
            assert gap is not None
            # Sliding could break the gaps of a series, or a quota.
            opens, closes, *_ = slot if candidate.spaced or candidate.quota else candidate.gaps[gap]
            nodes[node, layout.OPENS], nodes[node, layout.CLOSES] = opens - origin, closes - origin
            homes[node] = channel, start, slot.length
            booked[craft_lane].append((start, node))
            for member, lane in enumerate(numbers.lanes_of[channel]):
                mate = first_shadow + piece * shadows + member - 1 if member else node
                nodes[mate, : layout.LENGTH + 1] = start, start, slot.length
                nodes[mate, layout.OPTION] = first_option + gap
                nodes[mate, MATE], nodes[node, MATE] = nodes[node, MATE], mate
                booked[lane].append((start, mate))
    _link(nodes, ANTENNA, enumerate(booked[: numbers.antenna_lanes]))
    _link(nodes, CRAFT, enumerate(booked[numbers.antenna_lanes :], start=numbers.antenna_lanes))
    return nodes, homes


def _link(nodes: Ints, side: int, lanes: Iterable[tuple[int, list[tuple[int, int]]]]) -> None:
    links = [
        (lane, before, after)
        for lane, booked in lanes
        for before, after in pairwise([lane, *(node for _, node in sorted(booked)), lane])
    ]
    lane, before, after = np.array(links).T
    nodes[before, LANE + side], nodes[before, NEXT + side], nodes[after, PREV + side] = lane, after, before


def _buckets(tasks: Records, options: Records, channel_lanes: Ints, lanes: int) -> tuple[int, Ints, Ints]:
    """The bucket length, and for each antenna lane and bucket the options that meet it."""
    horizon = int(options["closes"].max())
    mean_busy = (tasks["least"] + tasks["setup"] + tasks["teardown"]).mean()
    mean_option = (options["closes"] - options["opens"]).mean()
    bucket_s = int(max(mean_busy, mean_option / 2, horizon / _MOST_BUCKETS)) + 1
    buckets = horizon // bucket_s + 1
    first = options["opens"] // bucket_s
    counts = (options["closes"] // bucket_s - first + 1) * options["width"]
    option = np.repeat(np.arange(len(options)), counts)
    step, member = np.divmod(np.arange(len(option)) - _offsets(counts)[option], options["width"][option])
    row = channel_lanes[options["channel"][option], member] * buckets + first[option] + step
    order = np.argsort(row, kind="stable")
    return bucket_s, np.searchsorted(row[order], np.arange(lanes * buckets + 1)), option[order]
