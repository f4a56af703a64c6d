"""`send`."""

import time
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from relaysched.cli import options
from relaysched.cli.options import Spelling, Target, grouped
from relaysched.cli.output import complain, say
from relaysched.errors import Rejected, UserError, warn

if TYPE_CHECKING:
    from relaysched.sources.findings import Found
    from relaysched.store.store import Store
    from relaysched.store.submission import Ticket


@grouped
def send(
    inputs: options.Inputs,
    target: Target,
    spelling: Spelling,
    wait: Annotated[bool, Option("--wait", help="Print each event's decisions; exit 1 if any is rejected.")] = False,
    urgent: Annotated[bool, Option("--urgent", help="Use the urgent stream, as a file of emergencies does.")] = False,
    paced: Annotated[bool, Option("--paced", help="Send each event when the daemon's clock reaches its `at`.")] = False,
    timeout: Annotated[float, Option(min=0, help="Seconds to wait for each answer.")] = 30,
) -> None:
    """Add events to a network's input stream. If any is malformed, none is sent."""
    from relaysched.cli.session import opened
    from relaysched.sources.inputs import read_inputs
    from relaysched.store.submission import stream_for, submit, wait_until

    settings = target.settings()
    found = read_inputs(inputs, spelling.options(settings))
    rejected = 0
    with opened(settings) as (store, _):
        for at, group in groupby(found, lambda item: item.event.at if paced else None):
            items = list(group)
            events = [item.event for item in items]
            if at is not None:
                wait_until(store, at)
            ticket = submit(store, events, "urgent" if urgent else stream_for(events), answerable=wait)
            rejected += _print_answers(store, ticket, items, timeout) if wait else 0
        if not wait:
            say(f"{len(found)} events sent")
            _warn_if_unserved(store)
    if rejected:
        raise Exit(1)


def _print_answers(store: "Store", ticket: "Ticket", items: list["Found"], timeout_s: float) -> int:
    from relaysched.store.submission import await_records, outcome_of

    places = dict(zip(ticket.entries, (item.place for item in items), strict=True))
    rejected = 0
    try:
        for record in await_records(store, ticket, timeout_s):
            place = places[record.entry or ""]
            try:
                outcome = outcome_of(record)
            except Rejected as rejection:
                complain(f"{place}: rejected: {rejection}")
                rejected += 1
                continue
            if outcome.repeat:
                warn(f"{place}: the id {outcome.event_id!r} was seen before, so this changed nothing")
            for decision in outcome.decisions:
                print(decision.to_json(), flush=True)
    except TimeoutError as error:
        raise UserError(str(error)) from None
    return rejected


def _warn_if_unserved(store: "Store") -> None:
    from contextlib import suppress

    from redis.exceptions import NoPermissionError

    with suppress(NoPermissionError):  # A producer may be allowed to add entries and nothing else.
        if not store.daemons(time.time()) and not store.leader():
            warn("no daemon is serving this network; the events wait in the stream")
