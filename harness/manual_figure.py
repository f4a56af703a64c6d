"""Draws the example that opens docs/concepts.md, from a real replay: python -m harness.manual_figure"""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from relaysched.config.scheduling import Scheduling
from relaysched.events.models import Event
from relaysched.events.parsing import validate_event
from relaysched.events.plan import Plan
from relaysched.replay.simulation import replay

PICTURE = Path(__file__).parents[1] / "docs" / "concepts.png"
_NINE_O_CLOCK = 1_805_101_200
_ANTENNAS = ["Relay 2", "Relay 1"]
# Antenna, spacecraft, and minutes after nine.
_WINDOWS = [("Relay 1", "Ibis", 0, 62), ("Relay 2", "Ibis", 75, 135), ("Relay 1", "Wren", 0, 60)]
_EMERGENCY_AT = 15
_COLOURS = {"survey": "#0072b2", "safe-mode": "#d55e00"}
_PADDING, _WINDOW = "#999999", "#dcebf5"


def _at(minutes: int) -> int:
    return _NINE_O_CLOCK + 60 * minutes


def _request(kind: str, at: int, name: str, spacecraft: str, minutes: int, latest: int) -> dict[str, Any]:
    task = {"id": name, "spacecraft": spacecraft, "duration_s": 60 * minutes, "earliest": _at(0), "latest": _at(latest)}
    return {"type": kind, "at": _at(at), "task": task}


def example_log() -> list[Event]:
    windows = [{"antenna": a, "spacecraft": s, "start": _at(lo), "end": _at(hi)} for a, s, lo, hi in _WINDOWS]
    events = [
        {"type": "window_release", "at": _at(-60), "windows": windows},
        _request("task_arrival", -60, "survey", "Ibis", 90, 135),
        _request("emergency", _EMERGENCY_AT, "safe-mode", "Wren", 10, 45),
    ]
    return [validate_event(event) for event in events]


def _draw(axes: Axes, plan: Plan, title: str) -> None:
    for antenna, spacecraft, opens, closes in _WINDOWS:
        if spacecraft == "Ibis":
            axes.barh(_ANTENNAS.index(antenna), closes - opens, 0.86, opens, color=_WINDOW)
    for task in plan.tasks:
        for piece in task.pieces:
            row, start, length = (
                _ANTENNAS.index(piece.antenna),
                (piece.start - _at(0)) / 60,
                (piece.end - piece.start) / 60,
            )
            axes.barh(
                row, length + (task.setup_s + task.teardown_s) / 60, 0.2, start - task.setup_s / 60, color=_PADDING
            )
            axes.barh(row, length, 0.56, start, color=_COLOURS[task.id], edgecolor="white")
            axes.text(start + length / 2, row, f"{length:g} min", ha="center", va="center", color="white", size=8.5)
    axes.set_title(title, loc="left", size=10.5)
    axes.set_yticks([0, 1], _ANTENNAS)
    axes.set_xticks(ticks := range(0, 136, 15), [f"{9 + minute // 60:02}:{minute % 60:02}" for minute in ticks])
    axes.set(xlim=(-9, 140), ylim=(-0.6, 1.6))
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(left=False)


def draw() -> None:
    figure = Figure(figsize=(10, 4.3), layout="constrained")
    before, after = figure.subplots(2)
    plans = [replay(Scheduling(), example_log(), until=_at(minute)).plan for minute in (0, _EMERGENCY_AT)]
    _draw(before, plans[0], "A survey needs 90 minutes. No window is that long, so it is split.")
    _draw(after, plans[1], "At 09:15 an emergency comes. The survey is cut, and resumes where it stopped.")
    after.axvline(_EMERGENCY_AT, color="black", linestyle=":", linewidth=1)
    labels = {"survey, for Ibis": _COLOURS["survey"], "emergency, for Wren": _COLOURS["safe-mode"]}
    labels |= {"set-up and teardown": _PADDING, "the antenna sees Ibis": _WINDOW}
    handles = [Patch(color=colour, label=label) for label, colour in labels.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(PICTURE, dpi=120, metadata={"Software": None})


if __name__ == "__main__":
    draw()
