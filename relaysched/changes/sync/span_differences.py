"""The windows and outages that files give and a network lacks, or take away and it still has."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from relaysched.events.models import AntennaEvent, Event, Window, WindowEvent
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.outages import antennas_named
from relaysched.scheduler.state.repeats import OutageRule, horizon_at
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
        for subject, spans in _spans_of(event, board).items():
            wanted = without(clipped(spans, board.now, FOREVER), decided[subject])
            decided[subject] = merged(decided[subject] + spans)
            antenna, spacecraft = subject
            held = (board.outages if spacecraft is None else board.windows.get(spacecraft, {})).get(antenna, [])
            adds = event.type in ("window_release", "antenna_outage")
            differing[subject] = without(wanted, held) if adds else common(wanted, held)
        needed[number] = _narrowed(event, differing)
    # A row that repeats is sent whole. The later rows about its antennas must then follow it, to have the last word.
    overwritten: set[str] = set()
    for number, event in events.items():
        if isinstance(event, AntennaEvent):
            antennas = antennas_named(board, event.antenna)
            if (event.every_s and needed[number]) or overwritten.intersection(antennas):
                overwritten.update(antennas)
                needed[number] = [event.model_copy(update={"id": None})]
    return needed


def unlisted_outages(events: Iterable[WindowEvent | AntennaEvent], board: Board) -> list[str]:
    """If the files list outages: the antennas with others to come, as when a row was shortened or deleted."""
    listed: defaultdict[str, Spans] = defaultdict(list)
    for event in events:
        for (antenna, _), spans in _spans_of(event, board).items() if event.type == "antenna_outage" else ():
            listed[antenna] += spans
    return [
        antenna
        for antenna, spans in sorted(board.outages.items() if listed else ())
        if without(clipped(spans, board.now, FOREVER), merged(listed[antenna]))
    ]


def _spans_of(event: WindowEvent | AntennaEvent, board: Board) -> dict[_Subject, Spans]:
    if isinstance(event, AntennaEvent):
        end = horizon_at(board.now, board.settings) if event.every_s else FOREVER
        rule = OutageRule.of(event, event.antenna)
        if len(rule.starts_meeting(board.now, end)) > board.settings.limits.windows_per_event:
            # The daemon will reject it; writing it out would take minutes.
            end = max(board.now, event.end) + (event.every_s or 0)
        return {(antenna, None): rule.spans(board.now, end) for antenna in antennas_named(board, event.antenna)}
    spans: defaultdict[_Subject, Spans] = defaultdict(list)
    for window in event.windows:
        spans[window.antenna, window.spacecraft].append((window.start, window.end))
    return {subject: merged(some) for subject, some in spans.items()}


def _narrowed(event: WindowEvent | AntennaEvent, differing: dict[_Subject, Spans]) -> list[Event]:
    parts = [(*subject, start, end) for subject, spans in differing.items() for start, end in spans]
    if isinstance(event, AntennaEvent):
        return [
            event.model_copy(update={"id": None, "antenna": antenna, "start": start, "end": end})
            for antenna, _, start, end in parts
        ]
    windows = [Window(antenna=antenna, spacecraft=craft or "", start=lo, end=hi) for antenna, craft, lo, hi in parts]
    kept = {"may_displace": event.may_displace, "sent_by": event.sent_by}
    return [one.model_copy(update=kept) for one in window_events(event.type, windows)]
