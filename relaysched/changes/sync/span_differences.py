"""The windows and outages that files give and a network lacks, or take away and it still has."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from relaysched.events.models import AntennaEvent, Event, Window, WindowEvent
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.spans import FOREVER, Spans, clipped, common, merged, without
from relaysched.sources.collecting.findings import window_events

# An antenna with a spacecraft for windows, and with None for outages.
_Subject = tuple[str, str | None]


def span_differences(events: Mapping[int, WindowEvent | AntennaEvent], board: Board) -> dict[int, list[Event]]:
    """The last row about a second decides it, so an outage with its restore is not declared over and over."""
    decided: defaultdict[_Subject, Spans] = defaultdict(list)
    needed: dict[int, list[Event]] = {}
    for number, event in reversed(list(events.items())):
        differing: dict[_Subject, Spans] = {}
        for subject, spans in _spans_of(event).items():
            wanted = without(clipped(spans, board.now, FOREVER), decided[subject])
            decided[subject] = merged(decided[subject] + spans)
            antenna, spacecraft = subject
            held = (board.outages if spacecraft is None else board.windows.get(spacecraft, {})).get(antenna, [])
            adds = event.type in ("window_release", "antenna_outage")
            differing[subject] = without(wanted, held) if adds else common(wanted, held)
        needed[number] = _narrowed(event, differing)
    return needed


def unlisted_outages(events: Iterable[WindowEvent | AntennaEvent], board: Board) -> list[str]:
    """If the files list outages: the antennas with others to come, as when a row was shortened or deleted."""
    listed = [event for event in events if event.type == "antenna_outage" and isinstance(event, AntennaEvent)]
    return [
        antenna
        for antenna, spans in sorted(board.outages.items() if listed else ())
        if without(
            clipped(spans, board.now, FOREVER), merged((one.start, one.end) for one in listed if one.antenna == antenna)
        )
    ]


def _spans_of(event: WindowEvent | AntennaEvent) -> dict[_Subject, Spans]:
    if isinstance(event, AntennaEvent):
        return {(event.antenna, None): [(event.start, event.end)]}
    spans: defaultdict[_Subject, Spans] = defaultdict(list)
    for window in event.windows:
        spans[window.antenna, window.spacecraft].append((window.start, window.end))
    return {subject: merged(some) for subject, some in spans.items()}


def _narrowed(event: WindowEvent | AntennaEvent, differing: dict[_Subject, Spans]) -> list[Event]:
    parts = [(*subject, start, end) for subject, spans in differing.items() for start, end in spans]
    if isinstance(event, AntennaEvent):
        return [event.model_copy(update={"id": None, "start": start, "end": end}) for *_, start, end in parts]
    windows = [Window(antenna=antenna, spacecraft=craft or "", start=lo, end=hi) for antenna, craft, lo, hi in parts]
    kept = {"may_displace": event.may_displace, "sent_by": event.sent_by}
    return [one.model_copy(update=kept) for one in window_events(event.type, windows)]
