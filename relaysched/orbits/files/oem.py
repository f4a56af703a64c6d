"""CCSDS orbit ephemeris messages, as KVN or XML."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import ccsds_ndm
import numpy as np

from relaysched.errors import UserError
from relaysched.orbits.frames import Floats, atomic_seconds, conversion_to_teme, unix_from_atomic
from relaysched.orbits.satellites import Fault
from relaysched.orbits.segments import Segment, jumps
from relaysched.scheduler.state.spans import Span
from relaysched.sources.values.dates import DateReader
from relaysched.sources.values.read_options import ReadOptions

_EPOCH = re.compile(r"(\d{4}-(?:\d\d-\d\d|\d{3}))T([01]\d|2[0-3]):([0-5]\d):((?:[0-5]\d|60)(?:\.\d*)?)(?:Z|\+00:00)?")
# The library wants these filled, but they do not affect the orbit.
_LABELS = "ORIGINATOR|OBJECT_ID"
_LEAST_RADIUS_KM, _MOST_SPEED_KM_S = 6300, 300


def read_oem(text: str, notation: str, name: str) -> Iterator[Segment | Fault]:
    for message in _messages(text, notation, name):
        created = 0.0  # Only puts overlapping ephemerides in order, so one that is unreadable counts as the oldest.
        with suppress(ValueError):
            created = DateReader(ReadOptions()).seconds(message.header.creation_date)
        for number, segment in enumerate(message.segments, start=1):
            label = segment.metadata.object_name
            # A lone state between other segments marks a manoeuvre, and spans no time.
            if len(segment.data.state_vector_epochs) == 1 and len(message.segments) > 1:
                continue
            place = f"{name}, segment {number}: {label}"
            try:
                yield from _segments(segment.metadata, segment.data, created, place)
            except ValueError as error:
                yield Fault(label, f"{place}: {error}", _declared_span(segment.metadata))


def _messages(text: str, notation: str, name: str) -> list[Any]:
    """The library is strict about what is not used here: prefixes, padding, blank fields, comments, covariances."""
    text = text.replace("\xa0", " ")
    if notation == "XML":
        text = re.sub(r"<(/?)\w+:(?=\w)", r"<\1", text.strip())
        text = re.sub(r"(?s)<covarianceMatrix\b.*?</covarianceMatrix>", "", text)
        text = re.sub(rf"<({_LABELS})(\s*/>|>\s*</\1>)", r"<\1>UNKNOWN</\1>", text)
    else:
        text = "\n".join(line.strip() for line in text.split("\n"))
        text = re.sub(rf"(?m)^({_LABELS})[ \t]*=$", r"\1 = UNKNOWN", text)
        text = re.sub(r"(?m)^(?:\w+[ \t]*=|INTERPOLATION.*|COMMENT\b.*)$", "", text)
        # The lines stay, so that errors have the right numbers.
        text = re.sub(r"(?ms)^COVARIANCE_START$.*?^COVARIANCE_STOP$", lambda part: "\n" * part[0].count("\n"), text)
    try:
        parsed = ccsds_ndm.from_str(text)
    except (ccsds_ndm.NdmError, ValueError) as error:
        cause = " ".join(str(error).split())
        if missing := re.search(r"[Mm]issing (?:required )?field:? `?(\w+)", cause):
            raise UserError(f"{name}: an OEM as {notation}, but incomplete: {missing[1]} is missing") from None
        cause = re.sub(r"KVN parsing error at | ?Context:|Failed to parse OEM from XML: ", "", cause)
        raise UserError(f"{name}: not a valid OEM as {notation}: {cause:.300}") from None
    return [message for message in getattr(parsed, "messages", [parsed]) if isinstance(message, ccsds_ndm.Oem)]


def _segments(metadata: Any, data: Any, created: float, place: str) -> Iterator[Segment]:
    """The runs of states between manoeuvres and flaws. Raises ValueError if there is none."""
    if (centre := metadata.center_name.upper()) not in ("EARTH", "399"):
        raise ValueError(f"CENTER_NAME: {centre} is not supported; export the ephemeris relative to the Earth")
    stamps, system = data.state_vector_epochs, metadata.time_system.upper()
    if len(stamps) < 2:
        raise ValueError("too short to use: an ephemeris needs two states or more")
    epochs, states = _atomic(stamps, system), np.asarray(data.state_vector_numpy)[:, :6]
    causes = _flawed_steps(stamps, epochs, states)
    if causes and causes.keys() >= set(np.flatnonzero(np.diff(epochs)).tolist()):
        raise ValueError(causes[min(causes)])
    frame_epoch = _atomic([metadata.ref_frame_epoch], system)[0] if metadata.ref_frame_epoch else None
    to_teme = conversion_to_teme(metadata.ref_frame.upper(), frame_epoch)
    usable = metadata.useable_start_time or metadata.start_time, metadata.useable_stop_time or metadata.stop_time
    first, last = _atomic(usable, system)
    if max(first, epochs.min()) >= min(last, epochs.max()):
        raise ValueError(f"its states, {stamps[0]} to {stamps[-1]}, lie outside its span, {usable[0]} to {usable[1]}")
    number = re.sub(r"\W|UNKNOWN", "", metadata.object_id.upper())
    flaws = tuple(
        Fault(metadata.object_name, f"{place}: {cause}", _span(*sorted(epochs[step : step + 2])))
        for step, cause in sorted(causes.items())
    )
    # Two states at one time are the two sides of a manoeuvre.
    cuts = [step + 1 for step in sorted({*np.flatnonzero(np.diff(epochs) == 0).tolist(), *causes})]
    for times, part in zip(np.split(epochs, cuts), np.split(states, cuts), strict=True):
        start, end = max(first, times[0]), min(last, times[-1])
        if start < end:
            usable_from, usable_to = _span(start, end)
            yield Segment(
                metadata.object_name, number, created, (usable_from, usable_to + 1), times, part, to_teme, flaws
            )


def _flawed_steps(stamps: Sequence[str], epochs: Floats, states: Floats) -> dict[int, str]:
    """The steps from one state to the next that cannot be interpolated, each with the cause."""
    radii, speeds = (np.linalg.norm(vectors, axis=1) for vectors in (states[:, :3], states[:, 3:]))
    causes: dict[int, str] = {}
    for is_wrong, cause in (
        (~np.isfinite(radii + speeds), "is not finite"),
        (radii < _LEAST_RADIUS_KM, "lies inside the Earth"),
        (speeds > _MOST_SPEED_KM_S, "is too fast to be in km/s, as an OEM must be"),
    ):
        for step in np.flatnonzero(is_wrong[:-1] | is_wrong[1:]).tolist():
            causes.setdefault(step, f"the state at {stamps[step + (not is_wrong[step])]} {cause}")
    for step in np.flatnonzero(np.diff(epochs) < 0).tolist():
        causes.setdefault(step, f"the state at {stamps[step + 1]} is out of time order")
    with np.errstate(invalid="ignore"):
        for step in np.flatnonzero(jumps(epochs, states)).tolist():
            between = f"{stamps[step]} and {stamps[step + 1]}"
            causes.setdefault(step, f"the states at {between} are too far apart to interpolate, or one is wrong")
    return causes


def _declared_span(metadata: Any) -> Span | None:
    with suppress(ValueError):
        return _span(*_atomic([metadata.start_time, metadata.stop_time], metadata.time_system.upper()))
    return None


def _span(first: float, last: float) -> Span:
    return math.ceil(unix_from_atomic(first)), math.floor(unix_from_atomic(last))


def _atomic(stamps: Sequence[str], system: str) -> Floats:
    days, seconds = [], []
    for stamp in stamps:
        if not (match := _EPOCH.fullmatch(stamp)):
            raise ValueError(f"{stamp!r:.60} is not a time such as 2027-03-14T09:00:00 or 2027-073T09:00:00")
        days.append(_day_number(match[1]))
        seconds.append(int(match[2]) * 3600 + int(match[3]) * 60 + float(match[4]))
    return atomic_seconds(np.array(days), np.array(seconds), system)


@lru_cache(maxsize=16)
def _day_number(date: str) -> int:
    return int(DateReader(ReadOptions()).seconds(f"{date}T00:00:00") // 86_400)
