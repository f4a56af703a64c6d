"""What a table holds, as far as its columns show, and which columns each kind of table needs and uses."""

from relaysched.events.models import Request, Series
from relaysched.sources.collecting.source import Content, PossibleKinds
from relaysched.sources.tables.columns import PARTS_OF_A_TIME, Column, fields_of
from relaysched.sources.values.read_options import Kind, ReadOptions

_SPAN = {"antenna", "start", "end"}
_OF_A_TASK = {*Request.model_fields, *Series.model_fields, "emergency", "between"} - PARTS_OF_A_TIME
_OF_A_REPEAT = {"every_s", "until"}
_OF_A_REQUEST_ONLY = {"earliest", "latest", "antennas", "between", "pieces", "windows"}
_OF_A_BOOKING = {"beam", "piece", "request_json", "setup_start", "teardown_end"}
_OF_A_REPORT = {"delivered_s", "delivered_bytes"}
_OF_AN_EVENT = {"type", "at", "event_id", "may_displace", *PARTS_OF_A_TIME}
AS_TASK_FIELD = {"start": "earliest", "end": "latest", "antenna": "antennas"}
USED: dict[Content, set[str]] = {
    "tasks": _OF_A_TASK | _OF_A_REPEAT | _OF_AN_EVENT,
    "windows": _SPAN | PARTS_OF_A_TIME | {"spacecraft", "type", "at"},
    "outages": _SPAN | _OF_A_REPEAT | _OF_AN_EVENT,
    "bookings": {*Request.model_fields, "emergency", "status", "delivered_s"} - {"pieces"}
    | _SPAN
    | PARTS_OF_A_TIME
    | _OF_A_BOOKING,
    "events": _OF_A_TASK | _SPAN | _OF_A_REPEAT | _OF_A_REPORT | _OF_AN_EVENT | {"task_id", "series_id"},
}
# Each tuple lists the fields of which one is needed. Names are asked for apart, since options can give them.
_TIMES_OF_A_SPAN = (("start",), ("end", "duration_s"))
NEEDED: dict[Content, tuple[tuple[str, ...], ...]] = {
    "tasks": (("id",), ("earliest",), ("latest", "every_s", "between"), ("duration_s", "volume_bytes")),
    "windows": _TIMES_OF_A_SPAN,
    "outages": _TIMES_OF_A_SPAN,
    "bookings": _TIMES_OF_A_SPAN,
    "events": (),
}


def kinds_of_table(columns: list[Column], options: ReadOptions) -> PossibleKinds:
    fields = fields_of(columns)
    if "type" in fields or (fields & _OF_A_REPORT and "end" not in fields):
        return PossibleKinds("events")
    passes = any(column.tells_of_a_pass for column in columns)
    return kinds_of(fields, passes=passes, spacecraft_given=bool(options.spacecraft))


def kinds_of(fields: set[str], *, passes: bool = False, spacecraft_given: bool = False) -> PossibleKinds:
    on_an_antenna = "antenna" in fields
    if fields & _OF_A_BOOKING or (fields >= _SPAN and fields & {"earliest", "latest"}):
        return PossibleKinds("bookings")
    is_of_a_spacecraft = spacecraft_given or fields & {"spacecraft", *_OF_A_REQUEST_ONLY}
    if "every_s" in fields and not is_of_a_spacecraft and (on_an_antenna or "id" not in fields):
        return PossibleKinds("outages")
    if fields & {"every_s", *_OF_A_REQUEST_ONLY} or not fields & _SPAN:
        return PossibleKinds("tasks")
    named = "spacecraft" in fields or (spacecraft_given and not on_an_antenna)
    has_terms = bool(fields & _OF_A_TASK - {"id", "spacecraft", "duration_s"})
    if "id" in fields and (named or has_terms) and fields & {"duration_s", "volume_bytes"} and not passes:
        return PossibleKinds("tasks", ("bookings", "windows") if on_an_antenna else ())
    if has_terms or (named and fields & {"id", "status"}):
        kinds: tuple[Kind, ...] = ("bookings", "windows", "tasks")
        return PossibleKinds(None, kinds[:2] if on_an_antenna or passes else kinds)
    if named or passes:
        return PossibleKinds("windows")
    return (
        PossibleKinds("outages")
        if on_an_antenna and not spacecraft_given
        else PossibleKinds(None, ("windows", "outages"))
    )
