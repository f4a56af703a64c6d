"""Pages through the rejected stream, newest first."""

import re

from pydantic import BaseModel, Field

from relaysched.errors import Rejected
from relaysched.store.journal import Rejection
from relaysched.store.store import Store

_TEXT_SHOWN = 2000


class RejectionPage(BaseModel):
    rejections: list[Rejection]
    next: str | None = Field(description="The cursor of the older ones; null on the last page.")


def rejections_before(store: Store, cursor: str | None = None, count: int = 50) -> RejectionPage:
    """A long entry's text is cut short here. The stream and an export have it whole."""
    if cursor is not None and not re.fullmatch(r"[0-9]{1,18}-[0-9]{1,18}", cursor):
        raise Rejected("must be the `next` of an earlier page", "cursor")
    head = store.head()
    stored = head.number if head else 0
    first = cursor if cursor and int(cursor.partition("-")[0]) <= stored else stored
    entries = store.redis.xrevrange(store.keys.rejected, first, count=count + 1)
    found = (Rejection.model_validate_json(fields[b"data"]) for _, fields in entries[:count])
    return RejectionPage(
        rejections=[rejection.model_copy(update={"text": rejection.text[:_TEXT_SHOWN]}) for rejection in found],
        next=entries[count][0].decode() if len(entries) > count else None,
    )
