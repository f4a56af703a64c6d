"""`history` and `undo`."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from relaysched.cli import options
from relaysched.cli.options import Notation, Target, fields_as_options, grouped, length_of, moment_of
from relaysched.cli.output import complain, say
from relaysched.cli.steering import Delivery
from relaysched.errors import Rejected, warn

if TYPE_CHECKING:
    from relaysched.changes.history import HistoryEntry, TaskChange
    from relaysched.events.decisions import Piece
    from relaysched.sources.values.read_options import ReadOptions


@grouped
def history(
    target: Target,
    since: Annotated[str, Option(metavar="TIME", help="A time, or -2h for two hours ago.")] = "-24h",
    spacecraft: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this one's, task by task. May be repeated.")
    ] = None,
    by_task: Annotated[bool, Option("--tasks", help="Under each event, list what it did to each task.")] = False,
    timezone: options.Timezone = None,
    as_json: options.AsJson = False,
) -> None:
    """List recent events with their ids, senders and effects, oldest first."""
    from relaysched.changes.dry_run import stored_copy_of
    from relaysched.changes.history import history as read_history
    from relaysched.changes.transitions import Journal
    from relaysched.cli.session import opened
    from relaysched.events.times import iso
    from relaysched.views.selection import Selection, known_names

    settings = target.settings()
    with opened(settings) as (store, data_dir):
        engine, now = stored_copy_of(store)
        start = _time_ago(since, now, Notation(timezone).options(settings))
        entries, complete_from = read_history(
            Journal(store, data_dir, settings.daemon.network), start, spacecraft or ()
        )
    if spacecraft and not entries:
        with fields_as_options():
            Selection(spacecraft).require_among(known_names(engine.board))
    if complete_from > start:
        warn(f"the archive has no earlier history, so this starts at {iso(complete_from)}")
    if as_json:
        print(f"[{','.join(entry.to_json() for entry in entries)}]")
        return
    for line in _history_lines(entries, by_task or bool(spacecraft)):
        say(line)
    if not entries:
        complain(f"nothing has happened since {iso(start)}")


@grouped
def undo(
    names: Annotated[list[str], Argument(metavar="EVENT_ID...", help="As `history` lists them, or FIRST..LAST.")],
    target: Target,
    delivery: Delivery,
) -> None:
    """Take events back. Requests and bookings return to how they stood, as far as the past and later promises allow.

    Exits 1 if nothing can be taken back.
    """
    from relaysched.changes.transitions import Journal
    from relaysched.changes.undo.result import undone
    from relaysched.cli.session import opened
    from relaysched.phrasing import counted
    from relaysched.views.consequences import Consequences

    settings = target.settings()
    with opened(settings) as (store, data_dir):
        journal = Journal(store, data_dir, settings.daemon.network)
        try:
            result = undone(journal, names, dry_run=delivery.dry_run, timeout_s=delivery.timeout)
        except Rejected as rejection:
            complain(f"nothing was undone: {rejection.cause}")
            raise Exit(1) from None
    consequences = Consequences(result.decisions)
    if delivery.as_json:
        print(result.to_json())
    else:
        for line in consequences.lines():
            say(line)
    for one in result.not_restored:
        complain(f"not brought back: {one.id}: {one.reason}")
    if result.change_set is None:
        complain(
            "nothing was undone: " + ("nothing can be brought back" if result.not_restored else "all stands as it did")
        )
        raise Exit(1)
    events = counted(len(result.undoes), "event")
    done = (
        f"dry run, nothing sent; {events} would be undone"
        if delivery.dry_run
        else f"{events} undone by {result.event_id}"
    )
    complain(f"{done}: {consequences.totals()}")


def _time_ago(text: str, now: int, reading: "ReadOptions") -> int:
    if not text.startswith("-"):
        return moment_of("--since", text, now, reading)
    return max(0, now - length_of("--since", text[1:], reading))


def _history_lines(entries: Sequence["HistoryEntry"], by_task: bool) -> Iterator[str]:
    from relaysched.views.aligned import table
    from relaysched.views.listing import time_text

    rows = []
    for entry in entries:
        counts = Counter(change.effect for change in entry.tasks)
        effects = ", ".join(f"{count} {effect}" for effect, count in counts.items())
        note = f"undone by {entry.undone_by}" if entry.undone_by else ""
        rows.append([time_text(entry.at), entry.id, entry.sent_by or "", entry.summary, effects, note])
    lines = list(table(("TIME (UTC)", "EVENT", "SENDER", "WHAT", "EFFECT", "NOTE"), rows))
    yield from lines[:1]
    for line, entry in zip(lines[1:], entries, strict=True):
        yield line
        yield from map(_task_line, entry.tasks if by_task else ())


def _task_line(change: "TaskChange") -> str:
    from relaysched.views.story import changes_text

    why = f" ({change.reason})" * (change.status in ("waiting", "failed"))
    was = f"was {_pieces_text(change.before)}" if change.before and change.before != change.after else ""
    now = f"now {_pieces_text(change.after)}" if change.after else ""
    details = "; ".join(filter(None, [changes_text(change.fields), was, now]))
    return f"    {change.task_id} {change.effect}{why}" + f": {details}" * bool(details)


def _pieces_text(pieces: Sequence["Piece"]) -> str:
    from relaysched.views.listing import span_cells
    from relaysched.views.story import place_text

    return ", ".join(f"{place_text(piece)} {' to '.join(span_cells(piece.start, piece.end))}" for piece in pieces)
