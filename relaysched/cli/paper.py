"""`experiments`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from relaysched.cli import options
from relaysched.cli.output import progress, say, say_table

if TYPE_CHECKING:
    from relaysched.replay.experiments import Result


def experiments(
    out: options.Out,
    seeds: Annotated[int, Option(min=1, help="Workloads per case.")] = 5,
    case: Annotated[list[int] | None, Option(min=1, max=30, help="Only this case. Default: all 30.")] = None,
    turnaround: Annotated[list[int] | None, Option(min=0, help="Set-up plus teardown, in s. Default: 600.")] = None,
) -> None:
    """Run the paper's cases C1-C30 with its four algorithms, and draw its figures 9-14."""
    from concurrent.futures import ProcessPoolExecutor

    from relaysched.events.files import write_text
    from relaysched.replay.experiments import CASES, Result, run_case
    from relaysched.replay.figures import draw_figures

    turnarounds = turnaround or [600]
    runs = [(number, seed) for number in case or CASES for seed in range(seeds)]
    results: list[Result] = []
    with ProcessPoolExecutor() as pool:
        futures = [pool.submit(run_case, number, seed, turnarounds) for number, seed in runs]
        with progress("running", len(runs)) as show:
            for done, future in enumerate(futures, start=1):
                results += future.result()
                show(done, f"C{results[-1].case}")
    write_text(out / "results.csv", (",".join(map(str, row)) + "\n" for row in [Result._fields, *results]))
    for seconds in turnarounds:
        draw_figures(results, seconds, out)
        say(f"\nTasks done, mean of {seeds} seeds, turnaround {seconds} s")
        say_table(_means([result for result in results if result.turnaround_s == seconds]))


def _means(results: list["Result"]) -> dict[str, dict[str, str]]:
    done: dict[str, dict[str, list[int]]] = {}
    for result in results:
        done.setdefault(result.algorithm, {}).setdefault(f"C{result.case}", []).append(result.done)
    return {
        name: {case: f"{sum(runs) / len(runs):.1f}" for case, runs in cases.items()} for name, cases in done.items()
    }
