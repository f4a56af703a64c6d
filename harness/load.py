"""Random events for a live network, from a producer that outlasts every fault."""

import json
import threading
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from random import Random
from typing import Any

from relaysched.events.decisions import Decision
from relaysched.store.connection import REDIS_ERRORS
from relaysched.store.store import Store

_EVENTS_PER_S = 30
_ANTENNAS, _SPACECRAFT = 24, 40


class Load:
    """A producer that resends whatever was not acknowledged, and a consumer that notes what it was told."""

    def __init__(self, url: str, seed: int) -> None:
        self.acknowledged: list[str] = []
        self.sent: set[str | None] = set()
        self.uses_all_types = False
        self.told: list[Decision] = []
        self._url, self._random = url, Random(seed)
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
        numbers, event = count(), None
        for store in self._stores():
            with suppress(*REDIS_ERRORS):
                while not self._stop.wait(1 / _EVENTS_PER_S) and (head := store.head()):
                    event = event or _random_event(self._random, next(numbers), int(head.clock.now()))
                    stream = store.keys.inputs["urgent" if event["type"] == "emergency" else "events"]
                    self.sent.add(event["id"])
                    for _ in range(2 if self._random.random() < 0.05 else 1):
                        store.redis.xadd(stream, {"data": json.dumps(event)})
                    self.acknowledged.append(event["id"])
                    event = None

    def _consume(self) -> None:
        for store in self._stores():
            with suppress(*REDIS_ERRORS):
                while not self._stop.is_set():
                    page = store.read_decisions(self.told[-1].seq if self.told else 0, 100)
                    self.told += (Decision.model_validate_json(data) for _, data in page)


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
    _, kind, fields = random.choices(choices, [weight for weight, _, _ in choices])[0]
    return {"id": f"e{number}", "type": kind, **fields}
