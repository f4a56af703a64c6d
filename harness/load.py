"""Random events for a live network, from a producer that outlasts every fault."""

import json
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from random import Random
from typing import Any

from relaysched.events.decisions import Decision
from relaysched.events.passes import Pass
from relaysched.store.connection import REDIS_ERRORS
from relaysched.store.store import Store

_EVENTS_PER_S = 30
_EVENTS_PER_CROWD = 1000
_ANTENNAS, _SPACECRAFT = 24, 40


class Load:
    """A producer that resends whatever was not acknowledged, and a consumer that notes what it was told."""

    def __init__(self, url: str, seed: int, pause: threading.Event) -> None:
        self.acknowledged: list[str] = []
        self.sent: set[str | None] = set()
        self.told: list[Decision] = []
        self.passes: list[Pass] = []
        self._url, self._random, self._pause = url, Random(seed), pause
        self._stop = threading.Event()
        self._threads = [threading.Thread(target=work) for work in (self._produce, self._consume)]

    def __enter__(self) -> "Load":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join()

    def _stores(self) -> Iterator[Store]:
        while not self._stop.wait(0.05):
            with suppress(*REDIS_ERRORS), Store(self._url, "default") as store:
                yield store

    def _produce(self) -> None:
        numbers, unsent = count(), deque[dict[str, Any]]()
        for store in self._stores():
            with suppress(*REDIS_ERRORS):
                while (unsent or not self._stop.wait(1 / _EVENTS_PER_S)) and (head := store.head()):
                    if not unsent and self._pause.is_set():
                        continue
                    unsent = unsent or deque(self._next_events(next(numbers), int(store.now(head))))
                    event = unsent[0]
                    stream = store.keys.inputs["urgent" if event["type"] == "emergency" else "events"]
                    self.sent.add(event["id"])
                    for _ in range(2 if self._random.random() < 0.05 else 1):
                        store.redis.xadd(stream, {"data": json.dumps(event)})
                    self.acknowledged.append(unsent.popleft()["id"])

    def _next_events(self, number: int, now: int) -> list[dict[str, Any]]:
        random = self._random
        if number % _EVENTS_PER_CROWD == _EVENTS_PER_CROWD // 10:
            return _crowd(number, now)
        if random.random() < 0.15:
            return [_rarer_event(random, number, now, self.told[-300:])]
        return [_random_event(random, number, now)]

    def _consume(self) -> None:
        for store in self._stores():
            with suppress(*REDIS_ERRORS):
                while not self._stop.is_set():
                    page = store.read_output("decisions", self.told[-1].seq if self.told else 0, 100)
                    self.told += (Decision.model_validate_json(data) for _, data in page)
                    page = store.read_output("passes", self.passes[-1].seq if self.passes else 0)
                    self.passes += (Pass.model_validate_json(data) for _, data in page)


def _random_event(random: Random, number: int, now: int) -> dict[str, Any]:
    antenna, spacecraft = f"A{random.randrange(_ANTENNAS)}", f"S{random.randrange(_SPACECRAFT)}"
    start = now + random.randrange(7200)
    span = {"start": start, "end": start + random.randint(600, 3600)}
    task = {"id": f"T{number}", "spacecraft": spacecraft, "priority": random.randint(1, 9), "earliest": start}
    task |= {"latest": start + 3600, "duration_s": random.randint(100, 1200)}
    earlier = f"T{max(0, number - random.randint(1, 40))}"
    windows = [{"antenna": f"A{n}", "spacecraft": spacecraft, **span} for n in random.sample(range(_ANTENNAS), 4)]
    choices: list[tuple[int, str, dict[str, Any]]] = [
        (45, "task_arrival", {"task": task}),
        (5, "emergency", {"task": task | {"earliest": now, "latest": now + 2400}}),
        (35, "window_release", {"windows": windows}),
        (4, "window_revoke", {"windows": windows}),
        (5, "task_cancel", {"task_id": earlier}),
        (4, "task_update", {"task": task | {"id": earlier}}),
        (1, "antenna_outage", {"antenna": antenna, **span}),
        (1, "antenna_restore", {"antenna": antenna, **span}),
    ]
    return _one_of(random, number, choices)


def _rarer_event(random: Random, number: int, now: int, told: list[Decision]) -> dict[str, Any]:
    """Volumes, changes, service reports and standing orders."""
    start = now + random.randrange(3600)
    terms = {"spacecraft": f"S{random.randrange(_SPACECRAFT)}", "earliest": start, "latest": start + 4 * 3600}
    served = [(decision.task_id, piece) for decision in told for piece in decision.pieces if piece.start < now]
    task_id, piece = random.choice(served) if served else ("none", None)
    volume = {"id": f"T{number}", "volume_bytes": 10**8, "rate_bps": 10**6, "pinned": random.random() < 0.3}
    earlier = f"T{max(0, number - random.randint(1, 40))}"
    # A few ids, so that orders are also replaced and cancelled.
    order = f"R{number // 200}-{random.randrange(3)}"
    choices: list[tuple[int, str, dict[str, Any]]] = [
        (3, "task_arrival", {"task": terms | volume}),
        (3, "task_change", {"task_id": earlier, "set": {"priority": random.randint(1, 9)}}),
        (3, "service_report", {"task_id": task_id, "start": piece.start if piece else now, "delivered_s": 0}),
        (2, "series", {"series": terms | {"id": order, "duration_s": 120, "every_s": 900, "min_gap_s": 300}}),
        (1, "series_cancel", {"series_id": order}),
    ]
    return _one_of(random, number, choices) | {"sent_by": "load"}


def _crowd(number: int, now: int) -> list[dict[str, Any]]:
    """More waiting tasks than one step can book, and then their window."""
    name, start, end = f"C{number}", now + 3600, now + 4 * 3600
    task = {"spacecraft": name, "earliest": start, "latest": end, "duration_s": 10, "setup_s": 5, "teardown_s": 5}
    events: list[dict[str, Any]] = [
        {"type": "task_arrival", "task": task | {"id": f"{name}-{index}"}} for index in range(500)
    ]
    events.append(
        {"type": "window_release", "windows": [{"antenna": name, "spacecraft": name, "start": start, "end": end}]}
    )
    return [event | {"id": f"e{number}-{index}"} for index, event in enumerate(events)]


def _one_of(random: Random, number: int, choices: list[tuple[int, str, dict[str, Any]]]) -> dict[str, Any]:
    _, kind, fields = random.choices(choices, [weight for weight, _, _ in choices])[0]
    return {"id": f"e{number}", "type": kind, **fields}
