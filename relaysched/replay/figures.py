"""Draws the counterparts of the paper's figures 9 to 14."""

from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from relaysched.replay.experiments import ALGORITHMS, CASES, Result

_MARKERS = dict(zip(ALGORITHMS, "os^D", strict=True))
_SCALINGS = (
    (9, range(1, 8), "tasks", "tasks requested"),
    (10, range(8, 15), "spacecraft", "spacecraft"),
    (11, range(15, 21), "relays", "relays"),
)
_DURATION_CASES = range(21, 31)
_DURATION_LABEL = "mean theoretical duration (s)"


def draw_figures(results: Sequence[Result], turnaround_s: int, out: Path) -> None:
    """Means over the seeds. A figure none of whose cases were run is left out."""
    means = _Means([result for result in results if result.turnaround_s == turnaround_s])

    def save(number: int, figure: Figure) -> None:
        figure.suptitle(f"Counterpart of figure {number}, turnaround {turnaround_s} s")
        figure.savefig(out / f"figure-{number}-turnaround-{turnaround_s}.png", dpi=100)

    for number, cases, parameter, label in _SCALINGS:
        if cases_run := means.among(cases):
            figure = Figure((10, 4), layout="constrained")
            done, rate = figure.subplots(1, 2)
            _lines(done, cases_run, parameter, label, "tasks done", means.of(lambda result: result.done))
            _lines(rate, cases_run, parameter, label, "completion rate (%)", means.of(_rate))
            save(number, figure)
    if cases_run := means.among(_DURATION_CASES):
        for number, draw in ((12, _gain), (13, _utilisation), (14, _modes)):
            figure = Figure((6, 4), layout="constrained")
            draw(figure.subplots(), cases_run, means)
            save(number, figure)


class _Means:
    def __init__(self, results: list[Result]) -> None:
        self._results = results

    def among(self, cases: range) -> list[int]:
        return sorted({result.case for result in self._results if result.case in cases})

    def of(self, measure: Callable[[Result], float]) -> Callable[[int, str], float]:
        return lambda case, name: fmean(measure(r) for r in self._results if (r.case, r.algorithm) == (case, name))


def _rate(result: Result) -> float:
    return 100 * result.done / result.tasks


def _lines(
    axes: Axes,
    cases: list[int],
    parameter: str,
    x_label: str,
    y_label: str,
    mean: Callable[[int, str], float],
    skip: str = "",
) -> None:
    xs = [getattr(CASES[case], parameter) for case in cases]
    for index, name in enumerate(ALGORITHMS):
        if name != skip:
            ys = [mean(case, name) for case in cases]
            axes.plot(xs, ys, marker=_MARKERS[name], color=f"C{index}", label=name.upper())
    axes.set(xlabel=x_label, ylabel=y_label, xticks=xs)
    axes.grid(alpha=0.3)
    axes.legend()


def _gain(axes: Axes, cases: list[int], means: _Means) -> None:
    rate = means.of(_rate)
    label = "TSCBT's lead in completion rate (points)"
    _lines(
        axes,
        cases,
        "mean_s",
        _DURATION_LABEL,
        label,
        lambda case, name: rate(case, "tscbt") - rate(case, name),
        "tscbt",
    )


def _utilisation(axes: Axes, cases: list[int], means: _Means) -> None:
    share = means.of(lambda result: 100 * result.service_share)
    _lines(axes, cases, "mean_s", _DURATION_LABEL, "antenna time in service (%)", share)


def _modes(axes: Axes, cases: list[int], means: _Means) -> None:
    split_share = means.of(lambda result: 100 * result.split / max(1, result.done))
    labels, split = [f"{CASES[case].mean_s:g}" for case in cases], [split_share(case, "tscbt") for case in cases]
    axes.bar(labels, split, label="split", hatch="//", color="C1")
    axes.bar(labels, [100 - share for share in split], bottom=split, label="whole", color="C0")
    axes.set(xlabel=_DURATION_LABEL, ylabel="TSCBT's tasks done (%)")
    axes.legend()
