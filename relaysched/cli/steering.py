"""`cancel`, `change` and `outage`. Each writes events from its arguments, sends them and shows what came of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from relaysched.cli import options
from relaysched.cli.options import Notation, Target, grouped, length_of, moment_of, pairs
from relaysched.errors import UserError, did_you_mean, warn

if TYPE_CHECKING:
    from relaysched.scheduler.engine import Engine
    from relaysched.scheduler.state.board import Board
    from relaysched.sources.collecting.findings import Found
    from relaysched.sources.values.read_options import ReadOptions


@dataclass
class Delivery:
    dry_run: options.DryRun = False
    as_json: options.AsJson = False
    timeout: options.Timeout = 30


@grouped
def cancel(
    names: Annotated[list[str], Argument(metavar="TASK...", help="Tasks, occurrences or standing orders.")],
    target: Target,
    delivery: Delivery,
) -> None:
    """Cancel tasks or standing orders, and show who gets their time. Exits 1 if any is rejected."""

    def events(engine: "Engine", _: "ReadOptions") -> list["Found"]:
        kinds = {name: "series" if _is_series(engine.board, name) else "task" for name in names}
        return [_about(name, {"type": f"{kind}_cancel", f"{kind}_id": name}) for name, kind in kinds.items()]

    deliver(events, target, delivery)


@grouped
def change(
    name: Annotated[str, Argument(metavar="TASK", help="A task, an occurrence or a standing order.")],
    words: Annotated[
        list[str], Argument(metavar="FIELD=VALUE...", help="Such as priority=8, duration=20min or antennas=null.")
    ],
    target: Target,
    delivery: Delivery,
    timezone: options.Timezone = None,
) -> None:
    """Alter some fields of a request and keep the others. Values are written as in a table; null is the default."""

    def events(engine: "Engine", reading: "ReadOptions") -> list["Found"]:
        from relaysched.changes.sync.request_differences import changed_series
        from relaysched.cli.assignments import fields_from

        board = engine.board
        is_series = _is_series(board, name)
        changes = fields_from(pairs("FIELD=VALUE", words), board.now, reading, of_series=is_series)
        if is_series:
            return [_about(name, changed_series(board.series[name].series, changes, board).model_dump(mode="json"))]
        return [_about(name, {"type": "task_change", "task_id": name, "set": changes})]

    deliver(events, target, delivery, timezone)


@grouped
def outage(
    antenna: Annotated[str, Argument(metavar="ANTENNA", help="An antenna, or a relay for all its antennas.")],
    target: Target,
    delivery: Delivery,
    start: Annotated[str, Option("--from", metavar="TIME", help="A time, now, or +2h from now.")] = "now",
    end: Annotated[str | None, Option("--to", metavar="TIME", help="A time, or +2h from --from.")] = None,
    every: Annotated[str | None, Option(metavar="LENGTH", help="Repeat the span, such as every 7d.")] = None,
    until: Annotated[str | None, Option(metavar="TIME", help="No repeat starts after this. Default: never.")] = None,
    restore: Annotated[bool, Option("--restore", help="Give the span back; without --to, all that is left.")] = False,
    timezone: options.Timezone = None,
) -> None:
    """Take an antenna out of service, and show who is moved or displaced."""
    if not end and (every or not restore):
        raise UserError("--to: missing; say when the outage ends, such as --to +2h")
    if until and not every:
        raise UserError("--until ends the repeats, so it needs --every; a single outage ends with --to")

    def events(engine: "Engine", reading: "ReadOptions") -> list["Found"]:
        first = moment_of("--from", start, engine.now, reading)
        last = (
            moment_of("--to", end, engine.now, reading, since=first)
            if end
            else _last_outage_end(engine.board, antenna, first)
        )
        event = {
            "type": "antenna_restore" if restore else "antenna_outage",
            "antenna": antenna,
            "start": first,
            "end": last,
            "every_s": length_of("--every", every, reading) if every else None,
            "until": moment_of("--until", until, engine.now, reading, since=first) if until else None,
        }
        return [_about(antenna, event)]

    deliver(events, target, delivery, timezone)


def _last_outage_end(board: "Board", name: str, after: int) -> int:
    from relaysched.events.times import LAST_SECOND
    from relaysched.scheduler.state.outages import antennas_named

    antennas = antennas_named(board, name)
    ends = [span[1] for antenna in antennas for span in board.outages.get(antenna, [])]
    ends += [rule.last_end for rule in board.repeats.rules if rule.is_outage and rule.antenna in antennas]
    if (last := max(ends, default=0)) <= after:
        raise UserError(
            f"{name!r} has no outage to restore" + did_you_mean(name, sorted(board.outages.keys() - {name}))
        )
    return min(last, LAST_SECOND - 1)


def _about(name: str, event: dict[str, Any]) -> "Found":
    """Messages name the task or the antenna where they would name a file's line."""
    from relaysched.events.parsing import validate_event
    from relaysched.sources.collecting.findings import Found

    return Found(validate_event(event), name)


def _is_series(board: "Board", name: str) -> bool:
    """Warns of a near miss. The daemon has the last word, since the task may still be queued."""
    if (
        name not in board.tasks
        and name not in board.series
        and (hint := did_you_mean(name, [*board.series, *board.tasks]))
    ):
        warn(f"{name!r} is not known{hint}")
    return name in board.series and not (name in board.tasks and board.tasks[name].is_open)


def deliver(
    write: Callable[["Engine", "ReadOptions"], list["Found"]],
    target: Target,
    delivery: Delivery,
    timezone: str | None = None,
) -> None:
    """Has the events written for a copy of the network, sends or tries them, and prints what came of them."""
    from relaysched.changes.dry_run import copy_of
    from relaysched.cli.answering import Answers, print_answers, print_dry_run
    from relaysched.cli.session import opened
    from relaysched.store.submission import submit

    settings = target.settings()
    with opened(settings) as (store, _):
        engine = copy_of(store)
        items = write(engine, Notation(timezone).options(settings))
        if delivery.dry_run:
            print_dry_run(engine, items, as_json=delivery.as_json)
            return
        answers, ticket = Answers(), submit(store, [item.event for item in items], "events")
        print_answers(answers, store, ticket, items, timeout_s=delivery.timeout, as_json=delivery.as_json)
        answers.finish()
