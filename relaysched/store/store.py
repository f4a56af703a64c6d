"""Every Redis command of the daemon. Whatever changes state is one script, fenced by the lease."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from importlib.resources import files
from typing import Any, NamedTuple, Self

from relaysched.errors import UserError
from relaysched.store.clock import Clock, TimeStamp
from relaysched.store.connection import close, connect, in_order, require_primary
from relaysched.store.health import Health
from relaysched.store.journal import (
    Batch,
    Head,
    Snapshot,
    head_in,
    pack_snapshot,
    read_batch,
    read_head,
    unpack_snapshot,
)
from relaysched.store.keys import Input, Keys, Output

_SCRIPTS = ("commit", "acquire", "renew", "fenced", "census", "damage", "check_in")
_PAGE = 200
_DAEMON_GONE_AFTER_S = 5
# The time stamp's expiry serves as a stopwatch that every reader can see. It is a century, so it never runs out.
_STOPWATCH_MS = 36_525 * 86_400_000
# Redis refuses a script with this first line wherever it would refuse a write.
_TRIAL_WRITE = "#!lua\nreturn 1"

Command = tuple[str, str, Sequence[str | bytes | int]]
Page = list[tuple[int, bytes]]


class LeaseLost(Exception):
    """Another daemon may be writing, or the stored state is not what this one built on."""


class Damaged(UserError):
    """Someone else has written to the network's keys, so that no batch can be stored."""

    def __init__(self, faults: Mapping[str, str]) -> None:
        causes = "; ".join(f"{key} {cause}" for key, cause in faults.items()) or "a key of the network is unusable"
        super().__init__(f"{causes}. Nothing is decided, and input waits, until `relaysched repair` has been run")


class Entry(NamedTuple):
    stream: Input
    id: str
    fields: dict[bytes, bytes]


class Census(NamedTuple):
    """Of an input stream: the entries ever added, those not yet read (None if many), and the last id."""

    added: int
    unread: int | None
    last_id: str


def last_in(stream: Output, head: Head | None) -> int:
    """The `seq` of a stream's last entry after a batch."""
    return 0 if head is None else head.seq if stream == "decisions" else head.pass_seq


class Store:
    def __init__(self, url: str, network: str) -> None:
        self.keys = Keys(network)
        self.redis = connect(url, self.keys.state)
        self._input_of = {key.encode(): name for name, key in self.keys.inputs.items()}
        sources = files(__package__) / "lua"
        self._scripts = {name: self.redis.register_script((sources / f"{name}.lua").read_bytes()) for name in _SCRIPTS}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        close(self.redis)

    def head(self) -> Head | None:
        data = self.redis.hget(self.keys.state, "head")
        return read_head(data) if data else None

    def marker(self, name: str) -> int:
        """For "snapshot" or "archived": the number of the last batch that the snapshot or the archive holds."""
        return int(self.redis.hget(self.keys.state, name) or 0)

    def snapshot(self) -> Snapshot | None:
        packed = self.redis.get(self.keys.snapshot)
        return unpack_snapshot(packed) if packed else None

    def staged(self) -> Batch | None:
        data = self.redis.get(self.keys.staged)
        return read_batch(data) if data else None

    def last_seq(self, stream: Output = "decisions") -> int | None:
        """Of the last entry that is safe, or None in an empty network. After a failover it may be only staged."""
        staged, head = in_order(self.redis, [("GET", self.keys.staged), ("HGET", self.keys.state, "head")])
        return (
            max(last_in(stream, read_head(head)), last_in(stream, head_in(staged) if staged else None))
            if head
            else None
        )

    def has_lost(self, known: Head) -> bool:
        """Whether a batch that was once stored is gone, or another has taken its number."""
        if (staged := self.staged()) and staged.head == known:
            return False
        head = self.head()
        if head is None or head.generation != known.generation or head.number < known.number:
            return True
        page = self.read_numbered(self.keys.journal, known.number - 1, count=1)
        return any(number == known.number and head_in(data).writer != known.writer for number, data in page)

    def read_inputs(self, after: Mapping[Input, str], count: int, block_ms: int | None) -> list[Entry]:
        streams = {self.keys.inputs[name]: entry for name, entry in after.items()}
        reply = self.redis.xread(streams, count=count, block=block_ms) or ()
        return [
            Entry(self._input_of[key], entry.decode(), fields) for key, entries in reply for entry, fields in entries
        ]

    def read_batches(self, after: int, block_ms: int | None = None, count: int = _PAGE) -> Page:
        """The journal after a batch, up to the stored head."""
        return self._read_stored(self.keys.journal, lambda head: head.number, after, block_ms, count)

    def read_output(self, stream: Output, after: int, block_ms: int | None = None) -> Page:
        """The decisions or passes after a `seq`, up to the stored head."""
        key = self.keys.decisions if stream == "decisions" else self.keys.passes
        return self._read_stored(key, partial(last_in, stream), after, block_ms, _PAGE)

    def read_numbered(self, key: str, after: int, count: int = _PAGE) -> Page:
        """From the journal, the decisions or the passes, whose entry ids are their numbers."""
        reply = self.redis.xread({key: f"{after}-0"}, count=count)
        return _numbered(reply[0][1]) if reply else []

    def read_back(self, key: str, through: int) -> Page:
        return _numbered(self.redis.xrevrange(key, f"{through}-0", count=_PAGE))

    def scan_numbered(self, key: str, after: int, through: int) -> Iterator[tuple[int, bytes]]:
        while after < through and (page := self.read_numbered(key, after)):
            yield from ((number, data) for number, data in page if number <= through)
            after = page[-1][0]

    def census(self, stream: Input, position: str) -> Census:
        added, unread, last_id = self._ask("census", [self.keys.inputs[stream]], [position])
        return Census(added, None if unread < 0 else unread, last_id.decode())

    def damage(self) -> dict[str, str]:
        """What is wrong with each key that keeps batches from being stored."""
        types = self.keys.types
        return {key.decode(): cause.decode() for key, cause in self._ask("damage", list(types), list(types.values()))}

    def leader(self) -> str | None:
        writer = self.redis.get(self.keys.lease)
        return writer.decode(errors="replace").partition("#")[0] if writer else None

    def now(self, head: Head | None) -> float:
        """The network's time. It goes by the leader's clock, or by this machine's while no daemon leads."""
        stamp = self.time_stamp()
        return (head.clock if head else Clock()).at(stamp.utc if stamp and stamp.is_fresh else time.time())

    def time_stamp(self) -> TimeStamp | None:
        written, left_ms = in_order(self.redis, [("GET", self.keys.time), ("PTTL", self.keys.time)])
        return TimeStamp(float(written), (_STOPWATCH_MS - left_ms) / 1000) if written and left_ms > 0 else None

    def stamp_time(self, writer: str, utc: float) -> None:
        self.fenced(writer, [("SET", self.keys.time, [repr(utc), "PX", _STOPWATCH_MS])])

    def require_writable(self) -> None:
        """Raises what a write would, as on a replica or a full server, but writes nothing."""
        in_order(self.redis, [("EVAL", _TRIAL_WRITE, 1, self.keys.state)])

    def check_in(self, daemon: str, health: Health) -> float:
        """Returns the time on Redis's clock."""
        arguments = [daemon, health.to_json(), _DAEMON_GONE_AFTER_S]
        return float(self._scripts["check_in"]([self.keys.daemons, self.keys.health], arguments)) / 1000

    def check_in_ages(self) -> dict[str, float]:
        """The running daemons, and how many seconds ago each was heard of."""
        key = self.keys.daemons
        members, expiry_ms, left_ms = in_order(
            self.redis, [("ZRANGE", key, 0, -1, "WITHSCORES"), ("PEXPIRETIME", key), ("PTTL", key)]
        )
        # Daemons of an earlier release set no expiry, and check in by their own clocks.
        now = (expiry_ms - left_ms) / 1000 if left_ms > 0 else time.time()
        ages = {name.decode(): now - float(at) for name, at in zip(members[::2], members[1::2], strict=True)}
        return {name: age for name, age in ages.items() if abs(age) < _DAEMON_GONE_AFTER_S}

    def check_out(self, daemon: str) -> None:
        self.redis.zrem(self.keys.daemons, daemon)

    def health(self) -> dict[str, Health]:
        """Each daemon's latest report."""
        reports = self.redis.hgetall(self.keys.health)
        return {name.decode(): Health.model_validate_json(report) for name, report in reports.items()}

    def acquire(self, writer: str, lease_s: float) -> bool:
        """A writer is a daemon's name, `#` and the number of its term."""
        arguments = [writer, writer.partition("#")[0] + "#", _ms(lease_s)]
        return bool(self._scripts["acquire"]([self.keys.lease, self.keys.lease_length], arguments))

    def renew(self, writer: str, lease_s: float) -> bool:
        return bool(self._scripts["renew"]([self.keys.lease, self.keys.lease_length], [writer, _ms(lease_s)]))

    def stage(self, batch: Batch, holder: str, replicas: int, patience_s: float) -> int:
        """Stores a batch where no reader looks, and returns how many replicas have it in time."""
        script, keys = self._scripts["fenced"].script, self.keys
        write = ("EVAL", script, 2, keys.lease, keys.staged, holder, "SET", 1, batch.stored)
        written, copies = in_order(self.redis, [write, ("WAIT", replicas, _ms(patience_s))])
        if not written:
            raise LeaseLost
        return int(copies)

    def commit(
        self, batch: Batch, *, holder: str | None = None, rescue: Snapshot | None = None, lease_s: float = 0
    ) -> None:
        """Stores a batch whole or not at all. Name the lease's `holder` if an earlier leader wrote the batch.

        With `rescue`, it needs no lease: that snapshot and the batch refill a database that has lost the state.
        """
        head, keys = batch.head, self.keys
        decisions, rejections, passes = batch.stored_decisions, batch.stored_rejections, batch.stored_passes
        arguments: list[Any] = [holder or head.writer, pack_snapshot(rescue) if rescue else "", _ms(lease_s)]
        arguments += [head.writer, head.number, batch.previous_writer, head.to_json(), batch.stored]
        arguments += [head.seq - len(decisions), "\n".join(decisions), "\n".join(rejections)]
        arguments += [head.pass_seq - len(passes), "\n".join(passes)]
        touched = [keys.lease, keys.state, keys.journal, keys.decisions, keys.rejected, keys.passes]
        touched += [keys.snapshot, keys.staged]
        result = self._scripts["commit"](touched, arguments)
        if result != b"stored":
            raise Damaged(self.damage()) if result == b"damaged" else LeaseLost

    def save_snapshot(self, writer: str, snapshot: Snapshot) -> None:
        self.fenced(writer, self.storing_snapshot(snapshot))

    def storing_snapshot(self, snapshot: Snapshot) -> list[Command]:
        return [
            ("SET", self.keys.snapshot, [pack_snapshot(snapshot)]),
            ("HSET", self.keys.state, ["snapshot", snapshot.head.number]),
        ]

    def fenced(self, writer: str, commands: Sequence[Command]) -> None:
        """Runs the commands as one, and only if `writer` holds the lease."""
        arguments = [word for name, _, rest in commands for word in (name, len(rest), *rest)]
        if not self._scripts["fenced"]([self.keys.lease, *(key for _, key, _ in commands)], [writer, *arguments]):
            raise LeaseLost

    def _ask(self, script: str, keys: list[str], arguments: list[str]) -> Any:
        # As a read-only script, so that a user who may not write can ask too.
        return self.redis.eval_ro(self._scripts[script].script, len(keys), *keys, *arguments)

    def _read_stored(self, key: str, last: Callable[[Head], int], after: int, block_ms: int | None, count: int) -> Page:
        read = ("XREAD", "COUNT", count, *(("BLOCK", block_ms) if block_ms else ()), "STREAMS", key, f"{after}-0")
        reply, head = in_order(self.redis, [read, ("HGET", self.keys.state, "head")])
        through = last(read_head(head)) if reply and head else 0
        page = [entry for entry in _numbered(reply[0][1]) if entry[0] <= through] if reply else []
        if block_ms and not page:
            require_primary(self.redis)
            if reply:  # An entry that no daemon wrote would end each wait at once.
                time.sleep(block_ms / 1000)
        return page


def _numbered(entries: list[tuple[bytes, dict[bytes, bytes]]]) -> Page:
    return [(int(entry[:-2]), fields.get(b"data", b"")) for entry, fields in entries if entry.endswith(b"-0")]


def _ms(seconds: float) -> int:
    return round(seconds * 1000)
