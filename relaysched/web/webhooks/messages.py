"""A webhook's messages, written and signed as the Standard Webhooks specification says."""

import hmac
import json
from base64 import b64encode
from hashlib import sha256
from typing import NamedTuple

from relaysched.events.decisions import Decision
from relaysched.events.passes import Pass
from relaysched.events.times import iso
from relaysched.store.journal import Head


class Message(NamedTuple):
    id: str
    body: bytes

    def headers(self, key: bytes, utc: int) -> dict[str, str]:
        """Each attempt has its own time, and so its own signature."""
        signature = hmac.digest(key, f"{self.id}.{utc}.".encode() + self.body, "sha256")
        return {
            "content-type": "application/json",
            "webhook-id": self.id,
            "webhook-timestamp": str(utc),
            "webhook-signature": f"v1,{b64encode(signature).decode()}",
        }


def type_of(entry: Decision | Pass) -> str:
    return entry.type if isinstance(entry, Pass) else "decision"


def message_about(entry: Decision | Pass, head: Head) -> Message:
    return _message(type_of(entry), entry.at, entry.to_json(), head, str(entry.seq))


def message_about_gap(missed: dict[str, range], head: Head) -> Message:
    """`head` is that of the first batch after the gap."""
    spans = {stream: {"from": seqs[0], "through": seqs[-1]} for stream, seqs in missed.items()}
    data = json.dumps(spans, separators=(",", ":"))
    return _message("gap", head.now, data, head, data)


def _message(kind: str, at: int, data: str, head: Head, name: str) -> Message:
    # After a restore a `seq` can come again with other content, but a batch's writer and number never do.
    digest = sha256(f"{head.writer} {head.number} {kind} {name}".encode()).hexdigest()
    return Message(f"msg_{digest[:32]}", f'{{"type":"{kind}","timestamp":"{iso(at)}","data":{data}}}'.encode())
