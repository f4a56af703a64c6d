"""The kinds of field that a reason can have: how each is written, and what a customer may see of it."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple

from relaysched.events.times import epoch_seconds, iso
from relaysched.phrasing import first_few

_NAMES_SHOWN = 10


def _same(value: Any) -> Any:
    return value


class Kind(NamedTuple):
    """`shown` is always, never, or only if it is the customer's own `task` or `series`, or a `name` that it knows."""

    schema: dict[str, Any]
    shown: Literal["always", "never", "task", "series", "name"]
    to_words: Callable[[Any], str] = str
    to_wire: Callable[[Any], Any] = _same
    from_wire: Callable[[Any], Any] = _same


_TEXT, _NUMBER = {"type": "string"}, {"type": "number"}
_LIST = {"type": "array", "items": _TEXT}
_WHEN = Kind(_TEXT | {"format": "date-time"}, "always", iso, iso, lambda text: int(epoch_seconds(text)))

Number = Annotated[int, Kind(_NUMBER, "always")]
Rate = Annotated[float, Kind(_NUMBER, "always", "{:g}".format)]
When = Annotated[int, _WHEN]
# On the wire these are seconds and a time, like the others. A sentence gives them as a quota is set.
Hours = Annotated[int, Kind(_NUMBER, "always", lambda seconds: f"{seconds // 3600} h {seconds % 3600 // 60} min")]
Day = Annotated[int, _WHEN._replace(to_words=lambda time: iso(time)[:10])]
# A status or the name of a field. Never a user's text.
Term = Annotated[str, Kind(_TEXT, "always")]
TaskId = Annotated[str, Kind(_TEXT, "task", repr)]
SeriesId = Annotated[str, Kind(_TEXT, "series", repr)]
# Of an antenna, a service or a spacecraft.
Name = Annotated[str, Kind(_TEXT, "name", repr)]
PrivateNumber = Annotated[int | None, Kind(_NUMBER, "never")]
PrivateList = Annotated[
    tuple[str, ...], Kind(_LIST, "never", lambda names: first_few(names, _NAMES_SHOWN), list, tuple)
]
# The known name that a mistyped one is closest to.
Suggestion = Annotated[str | None, Kind(_TEXT, "name", repr)]
SeriesSuggestion = Annotated[str | None, Kind(_TEXT, "series", repr)]
