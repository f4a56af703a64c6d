"""Every Redis command of the daemon. Whatever changes state is one script, fenced by the lease."""

from collections.abc import Iterator, Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple, Self

from relaysched.store.connection import close, connect
from relaysched.store.journal import Batch, Head, Snapshot, pack_snapshot, read_head, unpack_snapshot
from relaysched.store.keys import Input, Keys

_SCRIPTS = ("commit", "acquire", "renew", "fenced", "census")
_PAGE = 200
_DAEMON_GONE_AFTER_S = 5

Command = tuple[str, str, Sequence[str | bytes | int]]


class LeaseLost(Exception):
    """Another daemon may be writing, or the stored state is not what this one built on."""


class Entry(NamedTuple):
    stream: Input
    id: str
    fields: dict[bytes, bytes]


class Census(NamedTuple):
    added: int
    unread: int | None
    last_id: str


class Store:
    def __init__(self, url: str, network: str) -> None:
        self.redis = connect(url)
        self.keys = Keys(network)
        self._input_of = {key.encode(): name for name, key in self.keys.inputs.items()}
        sources = files(__package__) / "lua"
        self._scripts = {name: self.redis.register_script((sources / f"{name}.lua").read_bytes()) for name in _SCRIPTS}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        close(self.redis)

    def head(self) -> Head | None:
        data = self.redis.hget(self.keys.state, "head")
        return read_head(data) if data else None

    def marker(self, name: str) -> int:
        """The number of the last batch that is in the `snapshot`, or `archived`."""
        return int(self.redis.hget(self.keys.state, name) or 0)

    def snapshot(self) -> Snapshot | None:
        packed = self.redis.get(self.keys.snapshot)
        return unpack_snapshot(packed) if packed else None

    def read_inputs(self, after: Mapping[Input, str], count: int, block_ms: int | None) -> list[Entry]:
        streams = {self.keys.inputs[name]: entry for name, entry in after.items()}
        reply = self.redis.xread(streams, count=count, block=block_ms) or ()
        return [
            Entry(self._input_of[key], entry.decode(), fields) for key, entries in reply for entry, fields in entries
        ]

    def read_numbered(
        self, key: str, after: int, block_ms: int | None = None, count: int = _PAGE
    ) -> list[tuple[int, bytes]]:
        """From the journal or the decisions, whose entry ids are their numbers."""
        reply = self.redis.xread({key: f"{after}-0"}, count=count, block=block_ms)
        return _numbered(reply[0][1]) if reply else []

    def read_back(self, key: str, through: int) -> list[tuple[int, bytes]]:
        return _numbered(self.redis.xrevrange(key, f"{through}-0", count=_PAGE))

    def scan_numbered(self, key: str, after: int, through: int) -> Iterator[tuple[int, bytes]]:
        while after < through and (page := self.read_numbered(key, after)):
            yield from ((number, data) for number, data in page if number <= through)
            after = page[-1][0]

    def census(self, stream: Input, position: str) -> Census:
        # A read-only script, so that a user who may not write can ask too.
        source = self._scripts["census"].script
        added, unread, last_id = self.redis.eval_ro(source, 1, self.keys.inputs[stream], position)
        return Census(added, None if unread < 0 else unread, last_id.decode())

    def leader(self) -> str | None:
        writer = self.redis.get(self.keys.lease)
        return writer.decode().partition("#")[0] if writer else None

    def check_in(self, daemon: str, now: float) -> None:
        self.redis.zadd(self.keys.daemons, {daemon: now})
        self.redis.zremrangebyscore(self.keys.daemons, 0, now - _DAEMON_GONE_AFTER_S)

    def check_out(self, daemon: str) -> None:
        self.redis.zrem(self.keys.daemons, daemon)

    def daemons(self, now: float) -> list[str]:
        return [
            name.decode() for name in self.redis.zrangebyscore(self.keys.daemons, now - _DAEMON_GONE_AFTER_S, "+inf")
        ]

    def acquire(self, writer: str, lease_s: float) -> bool:
        """A writer is a daemon's name, `#` and the number of its term."""
        return bool(self._scripts["acquire"]([self.keys.lease], [writer, writer.partition("#")[0] + "#", _ms(lease_s)]))

    def renew(self, writer: str, lease_s: float) -> bool:
        return bool(self._scripts["renew"]([self.keys.lease], [writer, _ms(lease_s)]))

    def commit(self, batch: Batch, *, rescue: Snapshot | None = None, lease_s: float = 0) -> None:
        """With `rescue`, the batch and that snapshot found the state anew in a database that has lost it."""
        head, keys = batch.head, self.keys
        decisions = [decision.to_json() for record in batch.records for decision in record.decisions]
        rejections = [record.rejection.to_json() for record in batch.records if record.rejection]
        arguments: list[Any] = [head.writer, head.number, batch.previous_writer, head.to_json(), batch.to_json()]
        arguments += [
            pack_snapshot(rescue) if rescue else "",
            _ms(lease_s),
            head.seq - len(decisions) + 1,
            len(decisions),
        ]
        touched = [keys.lease, keys.state, keys.journal, keys.decisions, keys.rejected, keys.snapshot]
        if self._scripts["commit"](touched, arguments + decisions + rejections) != b"stored":
            raise LeaseLost

    def save_snapshot(self, writer: str, snapshot: Snapshot) -> None:
        mark = ("HSET", self.keys.state, ["snapshot", snapshot.head.number])
        self.fenced(writer, [("SET", self.keys.snapshot, [pack_snapshot(snapshot)]), mark])  # type: ignore[list-item]

    def fenced(self, writer: str, commands: Sequence[Command]) -> None:
        arguments = [word for name, _, rest in commands for word in (name, len(rest), *rest)]
        if not self._scripts["fenced"]([self.keys.lease, *(key for _, key, _ in commands)], [writer, *arguments]):
            raise LeaseLost


def _numbered(entries: list[tuple[bytes, dict[bytes, bytes]]]) -> list[tuple[int, bytes]]:
    return [(int(entry.partition(b"-")[0]), fields[b"data"]) for entry, fields in entries]


def _ms(seconds: float) -> int:
    return round(seconds * 1000)
