"""`replay`."""

import re
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from relaysched.cli import options
from relaysched.cli.options import ReadFlags, grouped, pairs, policy_flags, time_of
from relaysched.cli.output import progress, say_table

if TYPE_CHECKING:
    from relaysched.cli.results import Log
    from relaysched.config.links import Links
    from relaysched.config.scheduling import Scheduling
    from relaysched.views.summary import Summary

    Variant = tuple[Log, Scheduling, Links]

_EVERY_ALGORITHM = ["best", "tscbt", "ha-mcd", "greedy", "ha-tp"]
_COMPARE_HELP = "Algorithms, settings files or TABLE.KEY=VALUE, to run side by side. Alone: every algorithm."


@grouped
def replay(
    inputs: options.Inputs,
    out: options.Out,
    read_flags: ReadFlags,
    config: options.Config = None,
    algorithm: options.Algorithm = None,
    objective: options.Objective = None,
    insertion: options.Insertion = None,
    seed: options.Seed = None,
    until: Annotated[str | None, Option(metavar="TIME", help="Stop here and show the plan as it stood.")] = None,
    compare: Annotated[list[str] | None, Option(metavar="[A,B,...]", help=_COMPARE_HELP)] = None,
    as_json: options.AsJson = False,
) -> None:
    """Live through a log, an export or an archive in simulated time."""
    from pydantic_core import to_json

    from relaysched.cli.results import read_log

    log = read_log(inputs, config, read_flags)
    end = time_of("--until", until, log.options) if until else None
    flags = policy_flags(algorithm=algorithm, objective=objective, insertion=insertion, seed=seed)
    if not compare:
        summary = _run(_variant(log, flags), end, out)
        if as_json:
            print(summary.model_dump_json())
        else:
            say_table({"": summary.lines()}, headers=False)
        return
    names = [name for word in compare for name in word.split(",") if name]
    variants = {name: _named_variant(log, flags, name) for name in (_EVERY_ALGORITHM if names == ["all"] else names)}
    summaries = {name: _run(variant, end, out / _folder_name(name)) for name, variant in variants.items()}
    if as_json:
        print(to_json(summaries).decode())
    else:
        say_table({name: summary.lines() for name, summary in summaries.items()})


def _variant(log: "Log", flags: dict[str, Any], config: Path | None = None) -> "Variant":
    return log.under(flags, config), log.settings(flags, config), log.links(flags, config)


def _named_variant(log: "Log", flags: dict[str, Any], name: str) -> "Variant":
    if name.endswith(".toml"):
        return _variant(log, flags, Path(name))
    for part in name.split("+"):
        given = pairs("--compare", [part]) if "=" in part else {"algorithm": part}
        flags = flags | {key if "." in key else f"policy.{key}": value for key, value in given.items()}
    return _variant(log, flags)


def _folder_name(variant: str) -> str:
    return re.sub(r"[^\w.=+-]", "_", variant.removesuffix(".toml")).lstrip(".")


def _run(variant: "Variant", until: int | None, out: Path) -> "Summary":
    from relaysched.cli.results import write_result
    from relaysched.replay import simulation
    from relaysched.replay.played import clear_played, write_played

    log, settings, links = variant
    is_lossy = links.failures_per_hour > 0
    clear_played(out, log.paths, will_write=is_lossy)
    with progress("replaying", len(log.events)) as show:
        done = count(1)
        recording = None if is_lossy else log.recording_for(settings)
        outcome = simulation.replay(
            settings,
            log.events,
            until=until,
            recording=recording,
            opening=log.opening,
            links=links,
            on_event=lambda: show(next(done), ""),
        )
    log.warn_of(outcome.rejected, outcome.warnings)
    title = f"Replay of {log.title} under {settings.policy.algorithm}"
    summary = write_result(out, title, outcome.plan, outcome.decisions, log.network)
    if is_lossy:
        write_played(out, settings, log.events, outcome.reports, log.opening)
    return summary
