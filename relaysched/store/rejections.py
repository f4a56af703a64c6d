"""Reads the end of the rejected stream."""

from relaysched.store.journal import Rejection
from relaysched.store.store import Store

_TEXT_SHOWN = 2000


def latest_rejections(store: Store, count: int) -> list[Rejection]:
    """Newest first. A long entry's text is cut short here; the stream and an export have it whole."""
    head = store.head()
    entries = store.redis.xrevrange(store.keys.rejected, head.number if head else 0, count=count)
    found = (Rejection.model_validate_json(fields[b"data"]) for _, fields in entries)
    return [rejection.model_copy(update={"text": rejection.text[:_TEXT_SHOWN]}) for rejection in found]
