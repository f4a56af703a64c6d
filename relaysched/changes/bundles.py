"""The rows of some files as one change set, which remembers where each came from."""

from collections.abc import Sequence

from relaysched.changes.sets import blamed_part
from relaysched.errors import Rejected
from relaysched.events.models import ChangeSetEvent, Event, Part, task_named_by
from relaysched.sources.collecting.findings import Found, named_by_content


class Bundle(Found):
    """`places` has a file and a line for each event of the set."""

    places: Sequence[str] = ()


def bundled(rows: Sequence[tuple[Event | Part, str]], *, must_fit: bool = False) -> Bundle:
    """Of events with their places. If each has an id, so does the set, and sending it again changes nothing."""
    events = [event for event, _ in rows]
    parts = [
        (part.model_copy(update={"may_displace": None}), place)
        for event, place in rows
        for part in (event.events if isinstance(event, ChangeSetEvent) else [event])
    ]
    limits = [event.may_displace for event in events if event.may_displace is not None]
    senders = {event.sent_by for event in events} - {None}
    whole = ChangeSetEvent(
        type="change_set",
        events=tuple(part for part, _ in parts),
        must_fit=must_fit,
        may_displace=tuple(task_id for limit in limits for task_id in limit) if limits else None,
        sent_by=senders.pop() if len(senders) == 1 else None,
    )
    bundle = Bundle(named_by_content(whole) if all(event.id for event in events) else whole, "the change set")
    bundle.places = [place for _, place in parts]
    return bundle


def from_command(event: ChangeSetEvent) -> Bundle:
    """With no file to point to, each part's place is the task that it names."""
    return bundled([(part, task_named_by(part) or part.type) for part in event.events])


def located(item: Found, rejection: Rejected) -> tuple[str, Rejected]:
    """Where a rejection belongs, and how it reads there. That of a bundle belongs to one of its rows."""
    index, of_part = blamed_part(rejection)
    return (item.places[index], of_part) if isinstance(item, Bundle) and index is not None else (item.place, rejection)
