"""The engine alone: no Redis, no optimizer."""

import time
from contextlib import suppress
from dataclasses import replace
from random import Random
from statistics import fmean, median

from benchmarks.common import LIVE_BUSY, Bench, for_days, in_ms, read, report
from harness.exhaustive.cases import EVENTS
from harness.exhaustive.comparison import OUTSIDE_THE_RULES, Outcome, outcomes
from harness.exhaustive.end_states import MEASURES
from harness.exhaustive.guarantee import can_be_served_by_moving, can_be_served_in_place, random_emergency
from relaysched.config.scheduling import Scheduling
from relaysched.errors import Rejected
from relaysched.events.models import Event
from relaysched.replay.workload import generate
from relaysched.scheduler.engine import Engine

_RUNS = 5
_SMALL_NETWORKS = 200
_SMALL_EMERGENCIES = 3000


def _times(settings: Scheduling, events: list[Event]) -> list[float]:
    """Each event's median over a few runs, which takes out the machine's hiccups and leaves the event's own cost."""
    runs = []
    for _ in range(_RUNS):
        engine, times = Engine(settings), []
        for event in events:
            engine.advance(event.at or 0)
            began = time.perf_counter()
            with suppress(Rejected):
                engine.apply(event)
            times.append(time.perf_counter() - began)
        runs.append(times)
    return [median(times) for times in zip(*runs, strict=True)]


def time_per_event(bench: Bench) -> None:
    for log in bench.logs("live"):
        settings, events = read(log)
        for algorithm in ("best", "tscbt"):
            policy = settings.policy.model_copy(update={"algorithm": algorithm})
            times = _times(settings.model_copy(update={"policy": policy}), events)
            report(f"{log.stem}, {algorithm}, every event", in_ms(times))
            urgent = [took for took, event in zip(times, events, strict=True) if event.type == "emergency"]
            report(f"{log.stem}, {algorithm}, emergencies", in_ms(urgent))


def scaling(bench: Bench) -> None:
    """Everything is known before the first day, so that all the bookings stand at once."""
    means = []
    for days in (1, 10):
        events = generate(replace(for_days(LIVE_BUSY, days), live=False, disruptions=0))
        at_once = [event.model_copy(update={"at": events[0].at}) for event in events]
        at_once.sort(key=lambda event: event.type != "window_release")
        times = [
            took
            for took, event in zip(_times(Scheduling(), at_once), at_once, strict=True)
            if event.type != "window_release"
        ]
        means.append(fmean(times))
        report(f"{days} days booked ahead", f"mean {1000 * means[-1]:.2f} ms, {in_ms(times)}")
    report("ratio of the means", f"{means[1] / means[0]:.2f}")


def harm_against_the_optimum(bench: Bench) -> None:
    """Each step on a small network, against the best of all legal end states. `harness.exhaustive` says how."""
    by_network = [list(outcomes(seed)) for seed in range(_SMALL_NETWORKS)]
    steps = [outcome for some in by_network for outcome in some]
    report("networks", f"{sum(map(bool, by_network))} of {_SMALL_NETWORKS} were at the least harm before the event")
    report("at the least harm", "the step alone / after one live search")
    for kind in (*EVENTS, None):
        some = [step for step in steps if kind in (None, step.event["type"])]
        decisive = [step for step in some if step.at_stake]
        report(kind or "every type", f"{_share(some)}; with anything to decide: {_share(decisive)}")
    for level in sorted(set(MEASURES.values())):
        reached = [step for step in steps if step.is_best(level - 1)]
        decisive = [step for step in reached if level in step.at_stake]
        report(f"levels 1 to {level}", f"{_share(steps, level)}; decided at this level: {_share(decisive, level)}")
    report("among the misses, no legal end state", str(sum(step.better is OUTSIDE_THE_RULES for step in steps)))
    _guarantee()


def _share(steps: list[Outcome], level: int = 4) -> str:
    alone, searched = (sum(step.is_best(level, after_search=after) for step in steps) for after in (False, True))
    return f"{alone / len(steps):.1%} / {searched / len(steps):.1%} of {len(steps)}" if steps else "no cases"


def _guarantee() -> None:
    """Whether an emergency is refused only if no search could serve it."""
    for algorithm in ("best", "tscbt"):
        servable = wrong = 0
        for seed in range(_SMALL_EMERGENCIES):
            case = random_emergency(Random(seed), algorithm)
            is_servable = can_be_served_in_place(case) or can_be_served_by_moving(case)
            servable += is_servable
            wrong += is_servable != case.run()
        report(f"emergencies, {algorithm}", f"{servable} of {_SMALL_EMERGENCIES} servable, {wrong} answered wrongly")
