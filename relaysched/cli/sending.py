"""`send`."""

import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from relaysched.cli import options
from relaysched.cli.options import ReadFlags, Target, grouped
from relaysched.cli.output import complain, say
from relaysched.errors import UserError, warn

if TYPE_CHECKING:
    from relaysched.scheduler.engine import Engine
    from relaysched.sources.collecting.findings import Found
    from relaysched.store.store import Store


@grouped
def send(
    inputs: options.Inputs,
    target: Target,
    read_flags: ReadFlags,
    wait: Annotated[bool, Option("--wait", help="Print what comes of the events; exit 1 if any is rejected.")] = False,
    dry_run: options.DryRun = False,
    out: Annotated[Path | None, Option(metavar="DIR", help="With --dry-run: write the plan and its report.")] = None,
    sync: Annotated[
        bool, Option("--sync", help="Send only what differs: new rows, and changes of known ones.")
    ] = False,
    renegotiate: Annotated[
        bool, Option("--renegotiate", help="With --sync of a schedule: withdraw other bookings that are in its way.")
    ] = False,
    atomic: Annotated[
        bool, Option("--atomic", help="All or nothing: one change set, rejected if a task would wait. Implies --wait.")
    ] = False,
    urgent: Annotated[bool, Option("--urgent", help="Use the urgent stream, as a file of emergencies does.")] = False,
    paced: Annotated[bool, Option("--paced", help="Send each event when the daemon's clock reaches its `at`.")] = False,
    timeout: options.Timeout = 30,
    as_json: Annotated[bool, Option("--json", help="Print JSON, as --wait does anyway into a pipe.")] = False,
) -> None:
    """Add events to a network's input stream. If any is malformed, none is sent."""
    from relaysched.cli.answering import Answers, print_answers, print_dry_run
    from relaysched.cli.session import opened
    from relaysched.sources.inputs import read_inputs
    from relaysched.store.submission import stream_for, submit, wait_until

    if out and not dry_run:
        raise UserError("--out needs --dry-run; `export` writes the real plan")
    if sync and paced:
        raise UserError("--sync compares with the network as it is now, so it cannot be --paced")
    if atomic and paced:
        raise UserError("--atomic sends everything in one step, so it cannot be --paced")
    if renegotiate and not sync:
        raise UserError("--renegotiate needs --sync and a schedule")
    settings = target.settings()
    with ExitStack() as stack:
        # The files are read first, so that their faults show without a server. Only bookings need its clock sooner.
        connect = cache(lambda: stack.enter_context(opened(settings)))
        now = cache(lambda: None if paced else _clock_of(connect()[0]))
        found = read_inputs(inputs, replace(read_flags.options(settings), now=now))
        store, data_dir = connect()
        if dry_run or sync:
            from relaysched.changes.dry_run import copy_of

            engine = copy_of(store)
            _warn_of_queued_events(store, settings.daemon.network)
            if sync:
                differing = _differences(found, engine, store, data_dir, settings.daemon.network)
                found = _published(found, differing, engine, renegotiate=renegotiate, must_fit=atomic)
        if atomic and found:
            found = [_as_one(found)]
        if dry_run:
            print_dry_run(engine, found, as_json=as_json, paced=paced, out=out)
            return
        answers, wait = Answers(), wait or as_json or atomic
        for at, group in groupby(found, lambda item: item.event.at if paced else None):
            items = list(group)
            events = [item.event for item in items]
            if at is not None:
                wait_until(store, at)
            ticket = submit(store, events, "urgent" if urgent else stream_for(events), answerable=wait)
            if wait:
                for_programs = as_json or not sys.stdout.isatty()
                print_answers(answers, store, ticket, items, timeout_s=timeout, as_json=for_programs)
        if wait:
            answers.finish()
        else:
            say(f"{len(found)} events sent")
            _warn_if_unserved(store)


def _differences(found: list["Found"], engine: "Engine", store: "Store", data_dir: Path, network: str) -> list["Found"]:
    from relaysched.changes.sync.request_differences import unknown_ids
    from relaysched.changes.sync.rows import differences
    from relaysched.store.past_requests import past_requests

    has_forgotten = engine.board.arrivals > len(engine.board.tasks)
    past = past_requests(unknown_ids(found, engine.board), store, data_dir, network) if has_forgotten else {}
    return differences(found, engine, past, complain)


def _published(
    found: list["Found"], differing: list["Found"], engine: "Engine", *, renegotiate: bool, must_fit: bool
) -> list["Found"]:
    """A schedule goes as one change set or not at all. Other files go row by row."""
    from relaysched.changes.sync.publishing import is_schedule, publication

    if not is_schedule(found):
        return differing
    whole = publication(engine, found, differing, renegotiate=renegotiate, must_fit=must_fit)
    if whole.obstacles:
        complain("\n  ".join(["the schedule cannot be published whole, so nothing was sent:", *whole.obstacles]))
        raise Exit(1)
    return [whole.bundle] if whole.bundle else []


def _as_one(found: list["Found"]) -> "Found":
    from relaysched.changes.bundles import Bundle, bundled

    if isinstance(found[0], Bundle):  # A published schedule is one set already.
        return found[0]
    return bundled([(item.event, item.place) for item in found], must_fit=True)


def _clock_of(store: "Store") -> int:
    from redis.exceptions import NoPermissionError

    with suppress(NoPermissionError):  # A producer may be allowed to add entries and nothing else.
        if head := store.head():
            return int(store.now(head))
    return int(time.time())


def _warn_of_queued_events(store: "Store", network: str) -> None:
    from relaysched.store.status import status_of

    if queued := sum(status_of(store, network).backlog.values()):
        warn(f"{queued} events that are still queued are not taken into account")


def _warn_if_unserved(store: "Store") -> None:
    from redis.exceptions import NoPermissionError

    with suppress(NoPermissionError):
        if not store.check_in_ages() and not store.leader():
            warn("no daemon is serving this network; the events wait in the stream")
