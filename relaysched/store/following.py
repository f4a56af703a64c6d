"""Follows the decisions or the passes for ever, and fails rather than skip an entry."""

from collections.abc import Collection, Iterator

from relaysched.errors import UserError
from relaysched.events.decisions import Decision
from relaysched.events.passes import Pass
from relaysched.store.keys import Output
from relaysched.store.store import Store, last_in

_WAIT_MS = 500


def follow_decisions(store: Store, after: int | None) -> Iterator[Decision]:
    return map(Decision.model_validate_json, _follow(store, "decisions", _or_latest(store, "decisions", after)))


def follow_passes(store: Store, after: int | None, antennas: Collection[str] = ()) -> Iterator[Pass]:
    passes = map(Pass.model_validate_json, _follow(store, "passes", _or_latest(store, "passes", after)))
    return (entry for entry in passes if not antennas or entry.antenna in antennas)


def _or_latest(store: Store, stream: Output, after: int | None) -> int:
    return last_in(stream, store.head()) if after is None else after


def _follow(store: Store, stream: Output, after: int) -> Iterator[bytes]:
    while True:
        page = store.read_output(stream, after, _WAIT_MS)
        if not page and (last := store.last_seq(stream)) is not None and last < after:
            raise UserError(
                f"the network has only {last} {stream}, not {after}: it has gone back, as after a restore. "
                "Read the plan again, and follow from " + ("its seq" if stream == "decisions" else "now")
            )
        for seq, data in page:
            if seq != after + 1:
                hint = "; export has them" if stream == "decisions" else ""
                raise UserError(f"{stream} {after + 1} to {seq - 1} are no longer in Redis{hint}")
            after = seq
            yield data
