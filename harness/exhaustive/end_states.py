"""All the legal ways in which a step could end, as an integer program with one choice for each possible piece.

Legal means R1 to R11 and R14, a series's `min_gap_s`, and four things that the manual adds:

- No booking is pushed into the frozen zone.
- An emergency moves only to end sooner, or for another emergency.
- Emergencies take service away only in a step in which one of them lacks time.
- A booked task's update is taken only if it fits.
"""

from collections import defaultdict
from typing import NamedTuple

from harness.exhaustive.pieces import endings, has_all, has_begun, held_by, is_frozen, is_intact, new_pieces, seconds_in
from harness.exhaustive.program import Program, Sum, each, times, value_of
from harness.exhaustive.world import Job, Piece, Plan, World

# What is compared, in this order, each with its level in the table of harm.
MEASURES = {
    "the arriving emergency is unserved": 1,
    "priority of the emergencies unserved": 1,
    "priority of the promises below their minimum": 2,
    "shares of promised seconds lost, by priority": 2,
    "pinned bookings moved, unsplittable ones broken off": 2,
    "seconds that emergencies lack, by priority": 3,
    "seconds by which an emergency is put off for one of no higher priority": 3,
    "time until emergencies end, by priority, with a turnaround for each cut": 3,
    "the objective": 4,
    "the objective's tie-break": 4,
}
_ARRIVING, _UNSERVED, _PROMISES, _SHARES, _BROKEN, _LACKING, _PUT_OFF, _DELAY, _OBJECTIVE, _TIE_BREAK = MEASURES
_MANY = 60
_LEAST_DIFFERENCE = 0.004

Harm = tuple[float, ...]


class Better(NamedTuple):
    measure: str
    plan: Plan


class EndStates:
    def __init__(self, world: World) -> None:
        self._world, self._program = world, Program()
        self._harm: dict[str, Sum] = {measure: [] for measure in MEASURES}
        self._is_urgent = any(job.emergency and not has_all(world, job) for job in world.jobs.values())
        self._choices = {job.id: self._choices_of(job) for job in world.jobs.values()}
        self._holders: defaultdict[tuple[str, int], list[int]] = defaultdict(list)
        for job in world.jobs.values():
            for piece, choice in self._choices[job.id].items():
                for second in held_by(world, job, piece):
                    self._holders[second].append(choice)
        for job in world.jobs.values():
            if job.id not in world.cancelled:
                self._add(job)
        for (_, at), choices in sorted(self._holders.items()):
            if len(choices) > 1 and at >= world.now:
                self._program.at_most(each(choices), 1)

    def harm_of(self, plan: Plan) -> Harm | None:
        """None if the plan is not legal."""
        if any(piece not in self._choices[name] for name, pieces in plan.items() for piece in pieces):
            return None
        fixed = {
            choice: int(piece in plan.get(name, ()))
            for name, choices in self._choices.items()
            for piece, choice in choices.items()
        }
        with self._program.supposing(fixed):
            values = self._program.minimize([term for terms in self._harm.values() for term in terms])
        return None if values is None else tuple(value_of(terms, values) for terms in self._harm.values())

    def any_plan(self) -> Plan | None:
        values = self._program.minimize([])
        return None if values is None else self._plan(values)

    def better_than(self, harm: Harm) -> Better | None:
        """The first measure in which a legal plan does better, with the plan that does best in it."""
        program = self._program
        with program.supposing():
            for (measure, terms), reached in zip(self._harm.items(), harm, strict=True):
                if reached > 0:
                    with program.supposing():
                        program.at_most(terms, reached - _LEAST_DIFFERENCE)
                        if values := program.minimize(terms):
                            return Better(measure, self._plan(values))
                program.at_most(terms, reached + _LEAST_DIFFERENCE / 2)
        return None

    def _plan(self, values: list[float]) -> Plan:
        return {
            name: tuple(sorted(piece for piece, choice in choices.items() if round(values[choice])))
            for name, choices in self._choices.items()
        }

    def _choices_of(self, job: Job) -> dict[Piece, int]:
        world, program = self._world, self._program
        begun = [piece for piece in job.pieces if has_begun(world, piece)]
        if job.id in world.cancelled:
            begun = [piece._replace(end=min(piece.end, world.now)) for piece in begun if piece.start < world.now]
        choices: dict[Piece, int] = {}
        for old in begun:
            choices |= (same := {piece: program.choice() for piece in endings(world, job, old)})
            program.at_most(each(same.values()), 1)
            program.at_least(each(same.values()), old.start < world.now)
        if job.id not in world.cancelled:
            shortest = 1 if begun or job.was_cut else world.settings.rules.min_piece_s
            pieces = new_pieces(world, job, shortest if job.splittable else job.min_duration_s)
            choices |= {piece: program.choice() for piece in pieces}
        return choices

    def _add(self, job: Job) -> None:
        world, program = self._world, self._program
        seconds: Sum = [(choice, seconds_in(job, piece)) for piece, choice in self._choices[job.id].items()]
        unserved = program.choice()
        program.at_most(seconds, job.duration_s)
        program.at_least([*seconds, (unserved, job.min_duration_s)], job.min_duration_s)
        program.at_most([*seconds, (unserved, job.duration_s - job.min_duration_s + 1)], job.duration_s)
        if job.id in world.updated and job.was_served:
            program.at_most([(unserved, 1)], 0)
        is_hit = not is_intact(world, job) or (job.id in world.named and not has_all(world, job))
        preempted_by = {} if is_hit else self._preempted_by(job)
        forced = [(program.one, 1.0)] if is_hit else each(preempted_by.values())
        cut = self._cut(job)
        self._keep_piece_limits(job, unserved, cut)
        self._keep_without_force(job, seconds, forced, may_lose=is_hit or self._is_urgent)
        self._weigh(job, seconds, unserved)
        if not is_hit:
            self._weigh_breaks(job, cut, preempted_by)
        if job.emergency:
            self._weigh_delay(job, forced)
        if job.follows:
            self._keep_the_gap(job, *job.follows)

    def _in_the_place_of(self, job: Job, other: Job) -> Sum:
        """The other's choices that clash with what the job holds."""
        held = (second for piece in job.pieces for second in held_by(self._world, job, piece))
        clashing = {choice for second in held for choice in self._holders[second]}
        return each(choice for choice in self._choices[other.id].values() if choice in clashing)

    def _preempted_by(self, job: Job) -> dict[str, int]:
        """An emergency is force only toward those whose very time it takes."""
        program, takers = self._program, {}
        for other in self._world.jobs.values():
            if other.outranks(job) and (clashing := self._in_the_place_of(job, other)):
                takers[other.id] = program.choice()
                program.at_least([*clashing, (takers[other.id], -1)], 0)
        program.at_most(each(takers.values()), 1)
        return takers

    def _kept(self, job: Job, old: Piece) -> Sum:
        """1 if the piece stays as it is, or is lengthened at its end."""
        choices = self._choices[job.id].items()
        return each(choice for new, choice in choices if new._replace(end=old.end) == old and new.end >= old.end)

    def _cut(self, job: Job) -> Sum:
        """1 if a piece under way is broken off."""
        running = [piece for piece in job.pieces if has_begun(self._world, piece) and piece.end > self._world.now]
        return [term for old in running for term in ((self._program.one, 1), *times(-1, self._kept(job, old)))]

    def _keep_piece_limits(self, job: Job, unserved: int, cut: Sum) -> None:
        """R3 and R7."""
        world, program, choices = self._world, self._program, self._choices[job.id]
        may_keep = job.splittable and any(has_begun(world, piece) for piece in job.pieces)
        only_if_served = [
            choice
            for piece, choice in choices.items()
            if not has_begun(world, piece) and not (may_keep and any(_is_part(piece, old) for old in job.pieces))
        ]
        most = job.duration_s if job.splittable else 1
        program.at_most([*each(only_if_served), (unserved, most)], most)
        if not job.splittable:
            program.at_most(each(choice for piece, choice in choices.items() if seconds_in(job, piece)), 1)
        elif not job.was_cut:
            short = [
                one for piece, one in choices.items() if piece.end - piece.start < world.settings.rules.min_piece_s
            ]
            program.at_most([*each(short), *times(-most, cut)], 0)
            program.at_most([*each(choices.values()), *times(-most, cut)], job.max_pieces)

    def _keep_without_force(self, job: Job, seconds: Sum, forced: Sum, *, may_lose: bool) -> None:
        """R10 and R11."""
        world, program = self._world, self._program
        for old in job.pieces:
            if job.pinned or job.protected or is_frozen(world, old):
                program.at_least([*self._kept(job, old), *forced], 1)
        had = min(job.duration_s, sum(seconds_in(job, piece) for piece in job.pieces))
        if job.promised_s:
            program.at_least([*seconds, *times(had * may_lose, forced)], had)
        if had == job.duration_s and not job.emergency:
            choices = self._choices[job.id].items()
            pushed = [choice for piece, choice in choices if is_frozen(world, piece) and piece not in job.pieces]
            program.at_most([*each(pushed), *times(-job.duration_s, forced)], 0)

    def _keep_the_gap(self, job: Job, previous: str, gap: int) -> None:
        for at in range(job.earliest, job.earliest + gap):
            early = [choice for piece, choice in self._choices[job.id].items() if piece.start <= at]
            late = [choice for piece, choice in self._choices[previous].items() if piece.end + gap > at]
            self._program.at_most(each(early + late), 1)

    def _weigh(self, job: Job, seconds: Sum, unserved: int) -> None:
        world, program, harm = self._world, self._program, self._harm
        if job.emergency:
            harm[_ARRIVING] += [(unserved, 1)] if job.id in world.named and not job.promised_s else []
            harm[_UNSERVED] += [(unserved, job.priority)]
            harm[_LACKING] += times(job.priority, [(program.one, job.duration_s), *times(-1, seconds)])
        if promised := min(job.promised_s, job.duration_s):
            lost = program.number()
            program.at_least([*seconds, (lost, 1)], promised)
            harm[_PROMISES] += [(unserved, job.priority)] if promised >= job.min_duration_s else []
            harm[_SHARES] += [(lost, job.priority / job.duration_s)]
        by_count = world.settings.policy.objective == "completion"
        harm[_OBJECTIVE] += [(unserved, 1 if by_count else job.priority)]
        harm[_TIE_BREAK] += [(unserved, job.priority if by_count else 1)]

    def _weigh_breaks(self, job: Job, cut: Sum, preempted_by: dict[str, int]) -> None:
        world, program = self._world, self._program
        for old in job.pieces:
            if job.pinned or (not job.splittable and old.start < world.now):
                broken = program.number()
                program.at_least([*self._kept(job, old), (broken, 1)], 1)
                self._harm[_BROKEN] += [(broken, 1)]
        turnaround = world.settings.rules.setup_s + world.settings.rules.teardown_s
        for name, is_taker in preempted_by.items() if cut else ():
            is_cut = program.number()
            program.at_most([*cut, (is_taker, 1), (is_cut, -1)], 1)
            self._harm[_DELAY] += [(is_cut, turnaround * world.jobs[name].priority)]

    def _weigh_delay(self, job: Job, forced: Sum) -> None:
        world, program, choices = self._world, self._program, self._choices[job.id]
        unfinished = {at: program.number() for at in range(world.now, job.latest + 1)}
        for at in range(world.now, job.latest):
            served = each(choice for piece, choice in choices.items() if piece.start <= at < piece.end)
            program.at_most([*served, (unfinished[at], -1)], 0)
            program.at_most([(unfinished[at + 1], 1), (unfinished[at], -1)], 0)
        self._harm[_DELAY] += each(unfinished.values(), job.priority)
        if not has_all(world, job):
            return
        later = each(variable for at, variable in unfinished.items() if at >= job.pieces[-1].end)
        others = [other for other in world.jobs.values() if self._is_urgent and other.emergency and other is not job]
        pushing = [term for other in others for term in self._in_the_place_of(job, other)]
        for old in (piece for piece in job.pieces if piece.end > world.now):
            program.at_least([*self._kept(job, old), *forced, *pushing, (unfinished[job.pieces[-1].end - 1], -1)], 0)
        put_off = program.number()
        program.at_most([*later, *times(-_MANY, forced), (put_off, -1)], 0)
        self._harm[_PUT_OFF] += [(put_off, 1)]


def _is_part(part: Piece, whole: Piece) -> bool:
    return part.antenna == whole.antenna and whole.start <= part.start and part.end <= whole.end
