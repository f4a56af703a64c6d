"""What the daemon stores: a journal of batches, and now and then a snapshot."""

import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import Field, ValidationError
from pydantic_core import from_json, to_json

from relaysched.errors import UserError
from relaysched.events.decisions import Answer, Decision, Deferred, Proposal, Step, StoredSettings
from relaysched.events.models import Event
from relaysched.events.passes import Pass
from relaysched.events.times import Time
from relaysched.events.why import Why
from relaysched.store.clock import Clock
from relaysched.store.keys import Input

FORMAT = 3
# Each format only adds fields, which take their defaults in an older record. `scheduler.snapshot` migrates the rest.
_READABLE = (1, 2, 3)
_ROWS_PER_CHUNK = 500
# The head comes first in a batch or a snapshot, and is shorter than this.
HEAD_BYTES = 4096


class Rejection(Answer):
    """An entry of the rejected stream. Input that was lost unread is reported here too, with an empty id.

    One that is `set_aside` may be sound, but the daemon could not get through it.
    """

    id: str
    stream: Input
    at: Time
    text: str
    reason: str
    field: str = ""
    set_aside: bool = False
    why: tuple[Why, ...] = ()


class Record(Answer):
    """One input as stamped, and what came of it."""

    at: Time
    stream: Input | None = None
    entry: str | None = None
    event: Annotated[Event, Field(discriminator="type")] | None = None
    repeat_of: str | None = None
    rejection: Rejection | None = None
    proposal: Proposal | None = None
    settings: StoredSettings | None = None
    decisions: tuple[Decision, ...] = ()
    warnings: tuple[str, ...] = ()
    deferred: Deferred | None = None
    warned: tuple[Why, ...] = ()
    passes: tuple[Pass, ...] = Field(default=(), description="They have a record of their own.")

    @property
    def step(self) -> Step:
        return Step(self.decisions, self.warnings, self.deferred, self.warned)

    @property
    def is_further_step(self) -> bool:
        return self.deferred is not None and self.deferred.taken > 0


class Position(Answer):
    """How far an input stream has been read. `passed` counts its entries up to there, if that is known."""

    entry: str
    passed: int | None


class Head(Answer):
    """Where things stand after a batch. A writer and a number together name one batch for ever."""

    format: int
    generation: str
    number: int
    writer: str
    written_at: float
    now: int
    seq: int
    positions: dict[Input, Position]
    totals: dict[str, int]
    clock: Clock = Clock()

    @property
    def pass_seq(self) -> int:
        """The `seq` of the last entry of the passes stream."""
        return self.totals.get("passes", 0)


class Batch(Answer):
    head: Head
    previous_writer: str
    records: tuple[Record, ...]

    @cached_property
    def stored(self) -> str:
        return self.to_json()

    @property
    def stored_decisions(self) -> list[str]:
        return [decision.to_json() for record in self.records for decision in record.decisions]

    @property
    def stored_passes(self) -> list[str]:
        return [entry.to_json() for record in self.records for entry in record.passes]

    @property
    def entries(self) -> list[Decision | Pass]:
        """Its decisions and passes, in the order in which they were made."""
        entries: list[Decision | Pass] = []
        for record in self.records:
            entries += record.passes or record.decisions
        return entries

    @property
    def stored_rejections(self) -> list[str]:
        return [record.rejection.to_json() for record in self.records if record.rejection]


class Snapshot(NamedTuple):
    head: Head
    engine: dict[str, Any]


def read_head(data: bytes) -> Head:
    require_readable(from_json(data).get("format"), "the stored state")
    return Head.model_validate_json(data)


def head_in(batch: bytes) -> Head:
    """Without reading the records, which can be megabytes."""
    return Head.model_validate(from_json(batch[:HEAD_BYTES], allow_partial=True)["head"])


def read_batch(data: bytes | str) -> Batch:
    try:
        batch = Batch.model_validate_json(data)
    except ValidationError:
        require_readable(from_json(data)["head"]["format"], "the journal")
        raise
    require_readable(batch.head.format, "the journal")
    return batch


def pack_snapshot(snapshot: Snapshot) -> bytes:
    return zlib.compress(b"".join(_json_in_chunks(snapshot)), 1)


def _json_in_chunks(snapshot: Snapshot) -> Iterator[bytes]:
    """One call for the whole state would hold the interpreter, and so the writer, for too long."""
    yield b'{"format":%d,"head":%s,"engine":{' % (FORMAT, snapshot.head.to_json().encode())
    for index, (key, value) in enumerate(snapshot.engine.items()):
        yield b"," * bool(index) + to_json(key) + b":"
        if isinstance(value, list):
            starts = range(0, len(value), _ROWS_PER_CHUNK)
            yield b"[%s]" % b",".join(to_json(value[start : start + _ROWS_PER_CHUNK])[1:-1] for start in starts)
        elif isinstance(value, dict):
            yield b"{%s}" % b",".join(to_json({name: part})[1:-1] for name, part in value.items())
        else:
            yield to_json(value)
    yield b"}}"


def unpack_snapshot(packed: bytes) -> Snapshot:
    try:
        data = from_json(zlib.decompress(packed))
        require_readable(data["format"], "the snapshot")
        return Snapshot(Head.model_validate(data["head"]), data["engine"])
    except (zlib.error, ValueError, KeyError) as error:
        raise UserError(f"the snapshot is damaged ({error}); restore the Redis data from a backup") from None


def require_readable(version: object, what: str) -> None:
    if version not in _READABLE:
        raise UserError(
            f"{what} has format version {version}, and this release reads up to {FORMAT}; upgrade relaysched"
        )
