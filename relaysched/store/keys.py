"""The Redis keys of one network. They share a hash tag, so that Redis Cluster keeps them on one node."""

from typing import Literal

Input = Literal["urgent", "events"]
INPUTS: tuple[Input, ...] = ("urgent", "events")
# The streams that consumers follow. Each entry's id is its `seq`.
Output = Literal["decisions", "passes"]


class Keys:
    def __init__(self, network: str) -> None:
        prefix = f"relaysched:{{{network}}}:"
        self.inputs = {name: prefix + name for name in INPUTS}
        self.decisions = prefix + "decisions"
        self.rejected = prefix + "rejected"
        self.passes = prefix + "passes"
        self.journal = prefix + "journal"
        self.state = prefix + "state"
        self.snapshot = prefix + "snapshot"
        self.lease = prefix + "lease"
        self.lease_length = prefix + "lease_length"
        self.time = prefix + "time"
        self.requests = prefix + "requests"
        self.daemons = prefix + "daemons"
        self.released = prefix + "released"
        self.health = prefix + "health"
        self.staged = prefix + "staged"
        self.strikes = prefix + "strikes"
        self.webhooks = prefix + "webhooks"
        # Only the leader adds to these.
        self.written_streams = (self.journal, self.decisions, self.rejected, self.passes)

    @property
    def types(self) -> dict[str, str]:
        """Each key's type in Redis. The script that looks for damage relies on the order of the first six."""
        first = {self.lease: "string", self.state: "hash"}
        streams = dict.fromkeys((*self.written_streams, *self.inputs.values()), "stream")
        strings = dict.fromkeys((self.snapshot, self.released, self.staged, self.lease_length, self.time), "string")
        hashes = dict.fromkeys((self.health, self.strikes, self.requests, self.webhooks), "hash")
        return first | streams | strings | hashes | {self.daemons: "zset"}


def entry_order(entry_id: str) -> tuple[int, int]:
    time, _, sequence = entry_id.partition("-")
    return int(time), int(sequence)
