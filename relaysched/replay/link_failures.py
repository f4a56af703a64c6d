"""Plays link failures: a process watches each piece that one will hit, and reports what the piece carried."""

from collections.abc import Callable, Generator
from functools import lru_cache
from random import Random
from typing import Any

import simpy

from relaysched.config.links import Links
from relaysched.config.scheduling import DAY_S, Scheduling
from relaysched.events.decisions import Decision, Piece
from relaysched.events.models import Event, ReportEvent
from relaysched.scheduler.state.spans import Spans, clipped, merged
from relaysched.sources.collecting.findings import named_by_content

Process = Generator[simpy.Event, Any, None]


def failures(links: Links, antenna: str, spacecraft: str, start: int, end: int) -> Spans:
    """When a link is down. This depends on no booking, so every policy meets the same failures."""
    days = range((start - 2 * links.down_s) // DAY_S, end // DAY_S + 1)
    return clipped(merged(span for day in days for span in _beginning_on(day, links, antenna, spacecraft)), start, end)


@lru_cache(maxsize=4096)
def _beginning_on(day: int, links: Links, antenna: str, spacecraft: str) -> Spans:
    random, spans = Random(repr((links.seed, antenna, spacecraft, day))), []
    hours = random.expovariate(links.failures_per_hour)
    while hours < 24:
        start = day * DAY_S + int(hours * 3600)
        spans.append((start, start + random.randint(1, 2 * links.down_s - 1)))
        hours += random.expovariate(links.failures_per_hour)
    return spans


class LinkWatch:
    """It knows only the decisions, as a ground system would. Nothing after the loss of a link is delivered."""

    def __init__(
        self,
        env: simpy.Environment,
        links: Links,
        settings: Scheduling,
        wait_for_turn: Callable[[], Process],
        send: Callable[[Event], object],
    ) -> None:
        """`wait_for_turn` waits until all else that is due at this instant has happened."""
        self._env, self._links, self._settings = env, links, settings
        self._wait_for_turn, self._send = wait_for_turn, send
        # By task id, the booked pieces that a failure will hit, each with the time at which its link is lost.
        self._doomed: dict[str, list[tuple[Piece, int]]] = {}

    def follow(self, decision: Decision, spacecraft: str) -> None:
        watched = self._doomed.pop(decision.task_id, [])
        losses = ((piece, self._loss(piece, spacecraft)) for piece in decision.pieces if piece.delivered_s is None)
        if doomed := [(piece, loss) for piece, loss in losses if loss is not None]:
            self._doomed[decision.task_id] = doomed
        for piece, loss in doomed:
            if (piece, loss) not in watched:
                self._env.process(self._watch(decision.task_id, piece, loss))

    def _loss(self, piece: Piece, spacecraft: str) -> int | None:
        """An array needs the link of every member."""
        known = self._settings.antennas.get(piece.antenna)
        dishes = known.members if known and known.members else (piece.antenna,)
        down = (span for dish in dishes for span in failures(self._links, dish, spacecraft, piece.start, piece.end))
        return min((start for start, _ in down), default=None)

    def _watch(self, task_id: str, piece: Piece, loss: int) -> Process:
        yield self._env.timeout(max(0, loss + self._links.report_after_s - self._env.now))
        yield from self._wait_for_turn()
        if (piece, loss) in self._doomed.get(task_id, ()):
            self._doomed[task_id].remove((piece, loss))
            now, start = int(self._env.now), piece.start
            report = ReportEvent(type="service_report", at=now, task_id=task_id, start=start, delivered_s=loss - start)
            self._send(named_by_content(report))
