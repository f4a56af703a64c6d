"""Keeps windows released a set horizon ahead, from orbit files that may change.

What has been released is stored in Redis by the same script that adds the events, so a restart or a failover
carries on from there. Windows that producers release or revoke themselves are left alone.
"""

import json
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import structlog

from relaysched.config.settings import Settings
from relaysched.errors import BadInput
from relaysched.events.models import ChangeSetEvent, Event, Window
from relaysched.events.times import iso
from relaysched.orbits.releases import visibility_from_orbits
from relaysched.orbits.visibility import PairSpans, Visibility, as_windows
from relaysched.scheduler.state.spans import clipped, common, merged, without
from relaysched.sources.collecting.findings import window_events
from relaysched.sources.values.read_options import ReadOptions
from relaysched.store.health import Condition, Figures
from relaysched.store.journal import FORMAT, require_readable
from relaysched.store.store import Command, Store

log = structlog.get_logger()
_STEPS_PER_HORIZON = 24


class RollingRelease:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._done_for: object = None
        self._condition = Condition()

    def run(self, store: Store, writer: str, now: int) -> Condition:
        """If no object at all can be read this raises, and the windows released so far stand."""
        orbits = self._settings.orbits
        horizon_s = round(orbits.horizon_h * 3600)
        step = max(1, horizon_s // _STEPS_PER_HORIZON)
        end = -(-(now + horizon_s) // step) * step
        occasion = writer, end, [_version(path) for path in orbits.relays + orbits.users]
        if occasion != self._done_for:
            self._condition = self._release(store, writer, now, end)
            self._done_for = occasion
        return self._condition

    def _release(self, store: Store, writer: str, now: int, end: int) -> Condition:
        released = _stored(store, now)
        # A horizon that was shortened takes nothing back.
        end = max([end, *(spans[-1][1] for spans in released.values())])
        visibility = visibility_from_orbits(self._settings, now, end, ReadOptions())
        if visibility.damage and not visibility.seen:
            raise BadInput([fault.message for fault in visibility.damage])
        wanted = _wanted(visibility, released)
        gained, lost = _beyond(wanted, released), _beyond(released, wanted)
        if gained or lost:
            events = _events(gained, lost, self._settings.limits.entry_bytes)
            commands: list[Command] = [
                ("XADD", store.keys.inputs["events"], ["*", "data", one.to_json()]) for one in events
            ]
            packed = zlib.compress(json.dumps({"format": FORMAT, "windows": list(wanted.items())}).encode(), 1)
            store.fenced(writer, [*commands, ("SET", store.keys.released, [packed])])
            log.info("windows updated from orbits", released=len(gained), revoked=len(lost))
        return _condition(visibility, wanted)


def _version(path: Path) -> object:
    try:
        stat = path.stat()
    except OSError:
        return None
    return stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size


def _wanted(visibility: Visibility, released: PairSpans) -> PairSpans:
    """Only an orbit that says otherwise takes a window back. Damaged files do not show that an object is gone."""
    wanted = dict(released) if visibility.damage else {}
    for pair, spans in visibility.seen.items():
        wanted[pair] = merged(spans + common(released.get(pair, []), visibility.unknown.get(pair, [])))
    return {pair: spans for pair, spans in wanted.items() if spans}


def _condition(visibility: Visibility, wanted: PairSpans) -> Condition:
    now, until = visibility.span
    if visibility.is_all_unknown:
        until = max((spans[-1][1] for spans in wanted.values()), default=now)
    alarms = [f"skipped, and the windows released so far stand: {fault.message}" for fault in visibility.faults]
    alarms += [
        f"{name}: its ephemeris ends at {iso(end)}, within the horizon" for name, end in visibility.ending.items()
    ]
    skipped = len({fault.name for fault in visibility.faults})
    return Condition(alarms=tuple(alarms), figures=Figures(windows_until=until, skipped_objects=skipped))


def _stored(store: Store, now: int) -> PairSpans:
    packed = store.redis.get(store.keys.released)
    if not packed:
        return {}
    stored = json.loads(zlib.decompress(packed))
    require_readable(stored["format"], "the record of released windows")
    ahead = ((tuple(pair), clipped([*map(tuple, spans)], now, spans[-1][1])) for pair, spans in stored["windows"])
    return {pair: spans for pair, spans in ahead if spans}


def _beyond(these: PairSpans, those: PairSpans) -> list[Window]:
    return as_windows({pair: without(spans, those.get(pair, [])) for pair, spans in these.items()})


def _events(gained: list[Window], lost: list[Window], entry_bytes: int) -> Iterator[Event]:
    """An orbit update is one change set, so that a booking on a shifted window is repaired once.

    If that is too large for an entry, each set takes as many whole spacecraft as fit.
    """
    if not lost:
        yield from window_events("window_release", gained)
        return
    for names in _groups_of_spacecraft(gained + lost, entry_bytes // 2):
        parts = [
            *window_events("window_release", [window for window in gained if window.spacecraft in names]),
            *window_events("window_revoke", [window for window in lost if window.spacecraft in names]),
        ]
        whole = ChangeSetEvent(type="change_set", events=tuple(parts))
        yield from [whole] if len(whole.to_json().encode()) <= entry_bytes else parts


def _groups_of_spacecraft(windows: list[Window], most_bytes: int) -> Iterator[set[str]]:
    sizes: Counter[str] = Counter()
    for window in windows:
        sizes[window.spacecraft] += len(window.to_json().encode())
    group, group_bytes = set[str](), 0
    for spacecraft, size in sizes.items():
        if group and group_bytes + size > most_bytes:
            yield group
            group, group_bytes = set(), 0
        group.add(spacecraft)
        group_bytes += size
    yield group
