"""Times are whole seconds since 1970 in memory and ISO 8601 on the wire."""

import math
import time
from datetime import datetime
from functools import lru_cache
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

# The start of the year 9000, which leaves room to add any duration and still write the result.
LAST_SECOND = 221_845_392_000


@lru_cache(maxsize=1024)
def iso(seconds: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


def epoch_seconds(value: object) -> float:
    """Read an ISO time with an offset, an aware datetime, or seconds since 1970."""
    if type(value) is int and 0 <= value < LAST_SECOND:
        return value
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value)
        except ValueError:
            raise ValueError(f"{value!r:.60} is not an ISO 8601 time such as 2026-05-31T04:26:06Z") from None
    if isinstance(value, datetime):
        if value.tzinfo is None:
            raise ValueError(f"{value.isoformat()} has no offset; add Z for UTC")
        value = value.timestamp()
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("must be an ISO 8601 time such as 2026-05-31T04:26:06Z")
    if not 0 <= value < LAST_SECOND:
        raise ValueError("must lie between the years 1970 and 9000")
    return value


_WRITE = PlainSerializer(iso, return_type=str, when_used="json")
_SCHEMA = WithJsonSchema({"type": "string", "format": "date-time"})


def _rounded_down(value: object) -> int:
    # The engine's own times are whole already, and there are many of them.
    return value if type(value) is int and 0 <= value < LAST_SECOND else math.floor(epoch_seconds(value))


Time = Annotated[int, PlainValidator(_rounded_down), _WRITE, _SCHEMA]
TimeRoundedUp = Annotated[int, PlainValidator(lambda value: math.ceil(epoch_seconds(value))), _WRITE, _SCHEMA]
