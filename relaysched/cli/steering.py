"""`cancel`, `change` and `outage`. Each writes events from its arguments, sends them and shows what came of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from relaysched.cli import options
from relaysched.cli.options import Notation, Target, grouped, moment_of, pairs
from relaysched.errors import UserError, did_you_mean, warn

if TYPE_CHECKING:
    from relaysched.scheduler.state.board import Board
    from relaysched.sources.values.read_options import ReadOptions

# By what they are about, which messages name in place of a file's line.
_Events = dict[str, dict[str, Any]]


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

    def events(board: "Board", _: "ReadOptions") -> _Events:
        kinds = {name: "series" if _is_series(board, name) else "task" for name in names}
        return {name: {"type": f"{kind}_cancel", f"{kind}_id": name} for name, kind in kinds.items()}

    _deliver(events, target, delivery)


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

    def events(board: "Board", reading: "ReadOptions") -> _Events:
        from relaysched.changes.sync.request_differences import changed_series
        from relaysched.cli.assignments import fields_from

        is_series = _is_series(board, name)
        changes = fields_from(pairs("FIELD=VALUE", words), board.now, reading, of_series=is_series)
        if is_series:
            return {name: changed_series(board.series[name].series, changes, board).model_dump(mode="json")}
        return {name: {"type": "task_change", "task_id": name, "set": changes}}

    _deliver(events, target, delivery, timezone)


@grouped
def outage(
    antenna: Annotated[str, Argument(metavar="ANTENNA")],
    target: Target,
    delivery: Delivery,
    start: Annotated[str, Option("--from", metavar="TIME", help="A time, now, or +2h from now.")] = "now",
    end: Annotated[str | None, Option("--to", metavar="TIME", help="A time, or +2h from --from.")] = None,
    restore: Annotated[bool, Option("--restore", help="Give the span back; without --to, all that is left.")] = False,
    timezone: options.Timezone = None,
) -> None:
    """Take an antenna out of service, and show who is moved or displaced."""
    if not end and not restore:
        raise UserError("--to: missing; say when the outage ends, such as --to +2h")

    def events(board: "Board", reading: "ReadOptions") -> _Events:
        first = moment_of("--from", start, board.now, reading)
        ends = [span[1] for span in board.outages.get(antenna, [])]
        last = moment_of("--to", end, board.now, reading, since=first) if end else max(ends, default=0)
        if not end and last <= first:
            others = board.outages.keys() - {antenna}
            raise UserError(f"{antenna!r} has no outage to restore" + did_you_mean(antenna, sorted(others)))
        kind = "antenna_restore" if restore else "antenna_outage"
        return {antenna: {"type": kind, "antenna": antenna, "start": first, "end": last}}

    _deliver(events, target, delivery, timezone)


def _is_series(board: "Board", name: str) -> bool:
    """Warns of a near miss. The daemon has the last word, since the task may still be queued."""
    if (
        name not in board.tasks
        and name not in board.series
        and (hint := did_you_mean(name, [*board.series, *board.tasks]))
    ):
        warn(f"{name!r} is not known{hint}")
    return name in board.series and not (name in board.tasks and board.tasks[name].is_open)


def _deliver(
    write: Callable[["Board", "ReadOptions"], _Events], target: Target, delivery: Delivery, timezone: str | None = None
) -> None:
    from relaysched.changes.dry_run import copy_of
    from relaysched.cli.answering import Answers, print_answers, print_dry_run
    from relaysched.cli.session import opened
    from relaysched.events.parsing import validate_event
    from relaysched.sources.collecting.findings import Found
    from relaysched.store.submission import submit

    settings = target.settings()
    with opened(settings) as (store, _):
        engine = copy_of(store)
        events = write(engine.board, Notation(timezone).options(settings))
        items = [Found(validate_event(event, engine.settings.limits), name) for name, event in events.items()]
        if delivery.dry_run:
            print_dry_run(engine, items, as_json=delivery.as_json)
            return
        answers, ticket = Answers(), submit(store, [item.event for item in items], "events")
        print_answers(answers, store, ticket, items, timeout_s=delivery.timeout, as_json=delivery.as_json)
        answers.finish()
