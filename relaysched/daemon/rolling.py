"""Keeps windows released a set horizon ahead, from element files that may change.

What has been released is stored in Redis by the same script that adds the events, so a restart or a failover
carries on from there. Windows that producers release or revoke themselves are left alone.
"""

import json
import zlib
from collections import defaultdict
from typing import Literal

import structlog

from relaysched.config.settings import Settings
from relaysched.events.models import Window
from relaysched.scheduler.state.spans import Spans, clipped, without
from relaysched.sources.conventions import ReadOptions
from relaysched.sources.findings import window_events
from relaysched.sources.orbits.elements import read_elements
from relaysched.sources.orbits.visibility import compute_windows
from relaysched.store.journal import FORMAT, require_readable
from relaysched.store.store import Command, Store

log = structlog.get_logger()
Visibility = dict[tuple[str, str], Spans]
_STEPS_PER_HORIZON = 24


class RollingRelease:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._done_for: object = None

    def run(self, store: Store, writer: str, now: int) -> None:
        """If the files cannot be read this raises, and the windows released so far stand."""
        orbits = self._settings.orbits
        horizon_s = round(orbits.horizon_h * 3600)
        step = max(1, horizon_s // _STEPS_PER_HORIZON)
        end = -(-(now + horizon_s) // step) * step
        occasion = (
            writer,
            end,
            [(stat.st_mtime_ns, stat.st_size) for stat in (p.stat() for p in orbits.relays + orbits.users)],
        )
        if occasion == self._done_for:
            return
        released = _stored(store, now)
        # A horizon that was shortened takes nothing back.
        end = max([end, *(spans[-1][1] for spans in released.values())])
        wanted = self._visibility(now, end)
        gained, lost = _beyond(wanted, released), _beyond(released, wanted)
        if gained or lost:
            # Releases go first, so that a booking on a shifted window has somewhere to slide.
            commands = _additions(store, "window_release", gained) + _additions(store, "window_revoke", lost)
            packed = zlib.compress(json.dumps({"format": FORMAT, "windows": list(wanted.items())}).encode(), 1)
            store.fenced(writer, [*commands, ("SET", store.keys.released, [packed])])
            log.info("windows updated from orbits", released=len(gained), revoked=len(lost))
        self._done_for = occasion

    def _visibility(self, start: int, end: int) -> Visibility:
        orbits = self._settings.orbits
        relays, users = (read_elements(paths, ReadOptions()) for paths in (orbits.relays, orbits.users))
        visibility: Visibility = defaultdict(list)
        for window in compute_windows(relays, users, start, end, orbits, self._settings):
            visibility[window.antenna, window.spacecraft].append((window.start, window.end))
        return visibility


def _stored(store: Store, now: int) -> Visibility:
    packed = store.redis.get(store.keys.released)
    if not packed:
        return {}
    stored = json.loads(zlib.decompress(packed))
    require_readable(stored["format"], "the record of released windows")
    ahead = ((tuple(pair), clipped(spans, now, spans[-1][1])) for pair, spans in stored["windows"])
    return {pair: spans for pair, spans in ahead if spans}


def _beyond(these: Visibility, those: Visibility) -> list[Window]:
    return [
        Window(antenna=antenna, spacecraft=spacecraft, start=start, end=end)
        for (antenna, spacecraft), spans in these.items()
        for start, end in without(spans, those.get((antenna, spacecraft), []))
    ]


def _additions(store: Store, kind: Literal["window_release", "window_revoke"], windows: list[Window]) -> list[Command]:
    return [
        ("XADD", store.keys.inputs["events"], ["*", "data", event.to_json()]) for event in window_events(kind, windows)
    ]
