"""Random settings, and random inputs that suit the state of an engine: every event type and every field."""

from collections import defaultdict

from tests.builders import T0, agreed, booking, cancel, change, change_set, outage, release, report, series, task

SERVICES = {"Ka": {"setup_s": 20, "teardown_s": 0, "rate_bps": 100}, "S": {"exclusive": False}}
FLEET = {
    "A": {"services": ["S", "Ka"], "relay": "R"},
    "B": {"relay": "R"},
    "C": {"beams": 2, "services": ["S"]},
    "D": {"members": ["A", "B"]},
}
FIRST_WINDOWS = [
    release(("A", 0, 600), ("B", 50, 300), ("C", 100, 900), ("D", 250, 700)),
    release(("A", 0, 500), ("C", 0, 200), ("D", 0, 900), spacecraft="T"),
]


def random_settings(random):
    pick = random.choice
    return {
        "algorithm": pick(["best"] * 5 + ["tscbt", "greedy", "ha-mcd", "ha-tp"]),
        "objective": pick(["completion", "priority", "time", "fair"]),
        "insertion": pick(["earliest", "latest", "random"]),
        "freeze_s": pick([0, 30]),
        "firm_s": pick([None, None, 0, 60]),
        "series_ahead_s": pick([0, 100, 300]),
        "keep_share": pick([0.9, 0.5]),
        "rules": {"spacecraft_exclusive": pick([True, False]), "switch_s": pick([None, None, 0, 4])},
        "customers": pick([{}, {"ibis": {"hours_per_week": 0.05}}]),
        "retention": {"memory_s": pick([100, 100_000])},
        "antennas": pick([{}, FLEET, FLEET]),
        "services": SERVICES,
    }


class RandomInputs:
    """An input is a method of the driver and its arguments. Times are seconds after T0."""

    def __init__(self, random, driver):
        self._random, self._driver = random, driver
        self._tasks_made = 0
        # How far ahead things begin. The nearer, the more they collide.
        self._ahead = random.choice([80, 200])
        self._shares = defaultdict(lambda: random.choice([0.05, 0.15, 0.5]))
        events = {self._arrival: 10, self._emergency: 4, self._update: 1, self._change: 3, self._cancel: 2}
        events |= {self._report: 4, self._series: 3, self._series_cancel: 0.5, self._windows: 3, self._antenna: 4}
        events |= {self._change_set: 4, self._undo: 1}
        kinds = {("send", make): weight for make, weight in events.items()}
        kinds |= {("restart", self._defaults): 0.5, ("resume",): 3, ("finish",): 3, ("optimize",): 2}
        # Each run dwells on some kinds and fields, and so goes deeper into them than an even mix would.
        self._kinds = {kind: weight * random.choice([0.1, 1, 1, 4]) for kind, weight in kinds.items()}
        self._kinds["wait", self._later] = sum(self._kinds.values()) / 6

    def draw(self):
        [(name, *makers)] = self._random.choices(list(self._kinds), list(self._kinds.values()))
        if name == "send" and self._random.random() < 0.05:
            return name, makers[0]() | {"may_displace": []}
        return name, *(make() for make in makers)

    @property
    def _engine(self):
        return self._driver.engine

    @property
    def _now(self):
        return self._engine.now - T0

    def _later(self):
        return self._now + self._random.randint(1, 80)

    def _defaults(self):
        pick = self._random.choice
        return {
            "rules": {"teardown_s": pick([5, 15]), "min_piece_s": pick([10, 20, 30])},
            "services": SERVICES | {"Ka": {"setup_s": pick([5, 20]), "rate_bps": pick([100, 150])}},
        }

    def _span(self):
        start = self._now + self._random.randint(-20, self._ahead)
        return self._random.choice("ABCD"), start, start + self._random.randint(1, 300)

    def _spans(self, most):
        return [self._span() for _ in range(self._random.randint(0, most))]

    def _known(self, suits=lambda task: task.is_open):
        return self._random.choice([task for task in self._engine.board.tasks.values() if suits(task)] or [None])

    def _name(self):
        return known.id if (known := self._known()) else "nobody"

    def _optional_fields(self, duration):
        random = self._random
        fields = {
            "priority": random.randint(1, 4),
            "antennas": random.sample("ABCD", random.choice([0, 1, 1, 2, 2, 3, 3])),
            "min_duration_s": random.randint(1, duration),
            "splittable": False,
            "min_piece_s": random.randint(0, 40),
            "max_pieces": random.randint(1, 3),
            "setup_s": random.randint(0, 25),
            "teardown_s": random.randint(0, 25),
            "service": random.choice(["S", "Ka"]),
            random.choice(["pinned", "protected"]): True,
            "customer": "ibis",
            "prefer": random.sample("ABCD", 2),
        }
        fields = {name: value for name, value in fields.items() if self._has(name)}
        if random.random() < 0.1:
            fields["windows"] = agreed(*self._spans(4))
        if self._has("volume_bytes"):
            fields |= {"duration_s": None, "volume_bytes": duration * 25 // 2 - random.randint(0, 11)}
            fields |= random.choice([{"service": "Ka"}, {"rate_bps": 100}])
        return fields

    def _has(self, field):
        return self._random.random() < self._shares[field]

    def _request(self, name, kind):
        random = self._random
        duration, start = random.randint(1, 120), self._now + random.randint(-20, self._ahead)
        fields = self._optional_fields(duration)
        if self._has("pieces"):
            first, head = start + random.randint(0, 40), random.choice([duration, duration, duration // 2])
            second = first + head + random.randint(0, 30)
            parts = [(first, first + head), (second, second + duration - head)]
            fields["pieces"] = agreed(*((random.choice("AAACD"), lo, hi) for lo, hi in parts if lo < hi))
        latest = start + duration + random.randint(0, 200)
        return task(name, duration, start, latest, kind=kind, spacecraft=random.choice("ST"), **fields)

    def _arrival(self, kind="task_arrival"):
        self._tasks_made += 1
        return self._request(f"t{self._tasks_made}", kind)

    def _emergency(self):
        return self._arrival("emergency")

    def _update(self):
        return self._request(self._name(), "task_update")

    def _change(self):
        fields = self._request("any", "task_update")["task"]
        del fields["id"]
        fields = dict.fromkeys(["pinned", "pieces", "antennas", "min_duration_s", "setup_s", "service"]) | fields
        if self._random.random() < 0.2:
            return change(self._name(), rate_bps=self._random.choice([60, 100, 150]))
        return change(self._name(), **{name: fields[name] for name in self._random.sample(sorted(fields), 2)})

    def _cancel(self):
        return cancel(self._name())

    def _report(self):
        now, random = self._engine.now, self._random
        known = self._known(lambda task: task.slots and task.slots[0].start < now)
        if known is None:
            return self._arrival()
        slot = random.choice([slot for slot in known.slots if slot.start < now])
        ran = min(slot.end, now) - slot.start
        seconds = random.choice([0, ran, random.randint(0, ran + 1)])
        in_bytes = {"delivered_bytes": max(0, seconds * 25 // 2 - random.choice([0, 5]))}
        return report(known.id, slot.start - T0, **(in_bytes if known.request.rate else {"delivered_s": seconds}))

    def _series(self):
        random = self._random
        name, duration = random.choice("pq"), random.randint(1, 60)
        if name in self._engine.board.series and random.random() < 0.1:
            return {"type": "series", "series": self._engine.board.series[name].series.model_dump(mode="json")}
        every, start = random.randint(80, 200), self._now + random.randint(-100, 100)
        if name in self._engine.board.series and random.random() < 0.5:
            old = self._engine.board.series[name].series
            every, start = old.every_s, old.earliest - T0
        gaps = {
            "min_gap_s": random.randint(0, every - duration + 2),
            "max_gap_s": every - duration + random.randint(2, 60),
        }
        fields = self._optional_fields(duration) | {name: gap for name, gap in gaps.items() if random.random() < 0.6}
        fields |= {"window_s": random.randint(duration, every)} if self._has("window_s") else {}
        latest = random.choice([None, start + every * random.randint(1, 6)])
        return series(name, duration, every, start, latest, **fields)

    def _series_cancel(self):
        return {"type": "series_cancel", "series_id": self._random.choice("pq")}

    def _windows(self):
        kind = self._random.choice(["window_release", "window_release", "window_revoke"])
        return release(*self._spans(3), spacecraft=self._random.choice("ST"), kind=kind)

    def _antenna(self):
        random, (antenna, start, end) = self._random, self._span()
        event = outage(
            random.choice([antenna] * 5 + ["R"]), start, end, random.choice(["antenna_outage", "antenna_restore"])
        )
        every = end - start + random.randint(50, 200)
        return event | {"every_s": every, "until": T0 + start + 3 * every} if self._has("every_s") else event

    def _booking(self):
        """A task's own pieces, shifted, or none."""
        random, known = self._random, self._known(lambda task: task.is_open and task.slots)
        if known is None:
            return self._arrival()
        shift, ahead = random.randint(-40, 40), [slot for slot in known.slots if slot.start >= self._engine.now]
        spans = [(slot.antenna, slot.start - T0 + shift, slot.end - T0 + shift) for slot in ahead]
        return booking(known.id, *(spans if random.random() < 0.85 else ()))

    def _change_set(self):
        makers = [
            self._arrival,
            self._emergency,
            self._change,
            self._cancel,
            self._report,
            self._series,
            self._series_cancel,
        ]
        makers += [self._windows, self._antenna, self._booking, self._booking, self._booking]
        parts = [make() for make in self._random.choices(makers, k=self._random.randint(1, 3))]
        return change_set(*parts, must_fit=self._random.random() < 0.3)

    def _undo(self):
        known = self._known(lambda task: task.status in ("cancelled", "scheduled", "waiting"))
        if known and known.withdrawn and self._random.random() < 0.5:
            return self._request(known.id, "task_arrival")
        reopens = known and known.status == "cancelled" and self._random.random() < 0.7
        kind = "task_reopen" if reopens else "task_withdraw"
        return change_set({"type": kind, "task_id": known.id if known else "nobody"}, undoes=["e0"])
