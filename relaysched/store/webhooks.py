"""How far each webhook's receiver has got. It is kept in Redis, so that the next leader goes on from there."""

from collections.abc import Collection

from pydantic import Field

from relaysched.events.decisions import Answer
from relaysched.store.health import Delivery
from relaysched.store.journal import Head, head_in
from relaysched.store.store import Store


class Progress(Answer):
    """All up to here was delivered, or is none of the receiver's concern. By default, nothing was."""

    batch: int = Field(default=0, description="The last batch of the journal that is wholly done.")
    decisions: int = Field(default=0, description="The `seq` of the last decision that is done.")
    passes: int = Field(default=0, description="The same for the passes.")
    failure: str | None = Field(default=None, description="Why the latest attempt at the next message failed.")

    @classmethod
    def through(cls, head: Head | None) -> "Progress":
        return cls(batch=head.number, decisions=head.seq, passes=head.pass_seq) if head else cls()


def progress_of(store: Store, name: str) -> Progress:
    data = store.redis.hget(store.keys.webhooks, name)
    return Progress.model_validate_json(data) if data else Progress()


def save_progress(store: Store, writer: str, name: str, progress: Progress) -> None:
    store.fenced(writer, [("HSET", store.keys.webhooks, [name, progress.to_json()])])


def enrol(store: Store, writer: str, names: Collection[str], start: Progress) -> None:
    """Those that have no progress yet start there."""
    if names:
        store.fenced(writer, [("HSETNX", store.keys.webhooks, [name, start.to_json()]) for name in names])


def forget(store: Store, writer: str, names: Collection[str]) -> None:
    if names:
        store.fenced(writer, [("HDEL", store.keys.webhooks, list(names))])


def delivery_to(store: Store, name: str, head: Head, utc: float) -> Delivery:
    progress = progress_of(store, name)
    waiting = max(0, head.seq - progress.decisions) + max(0, head.pass_seq - progress.passes)
    oldest = store.read_batches(progress.batch, count=1) if waiting else []
    behind_s = max(0, utc - head_in(oldest[0][1]).written_at) if oldest else 0
    return Delivery(waiting=waiting, behind_s=round(behind_s, 1), failure=progress.failure)
