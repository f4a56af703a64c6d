"""What a table holds, as far as its columns show, and which columns each kind of table needs and uses."""

from relaysched.events.models import Request, Series
from relaysched.sources.collecting.source import Content, Likelihood
from relaysched.sources.tables.columns import Column, fields_of
from relaysched.sources.values.read_options import Kind, ReadOptions

_SPAN = {"antenna", "start", "end"}
_OF_A_TASK = set(Request.model_fields) | set(Series.model_fields) | {"emergency"}
_OF_A_REQUEST_ONLY = {"earliest", "latest", "antennas", "every_s", "pieces", "windows"}
_OF_A_PLAN = {"beam", "piece", "request_json"}
_OF_A_REPORT = {"delivered_s", "delivered_bytes"}
_OF_AN_EVENT = {"type", "at", "date", "event_id", "may_displace"}
AS_TASK_FIELD = {"start": "earliest", "end": "latest", "antenna": "antennas"}
USED: dict[Content, set[str]] = {
    "tasks": _OF_A_TASK | _OF_AN_EVENT,
    "windows": _SPAN | {"spacecraft", "type", "at", "date"},
    "outages": _SPAN | _OF_AN_EVENT,
    "bookings": set(Request.model_fields) - {"pieces"}
    | _SPAN
    | _OF_A_PLAN
    | {"emergency", "status", "delivered_s", "date"},
    "events": _OF_A_TASK | _SPAN | _OF_A_REPORT | _OF_AN_EVENT | {"task_id", "series_id"},
}
# Each tuple lists the fields of which one is needed. Names are asked for apart, since options can give them.
_TIMES_OF_A_SPAN = (("start",), ("end", "duration_s"))
NEEDED: dict[Content, tuple[tuple[str, ...], ...]] = {
    "tasks": (("id",), ("earliest",), ("latest", "every_s"), ("duration_s", "volume_bytes")),
    "windows": _TIMES_OF_A_SPAN,
    "outages": _TIMES_OF_A_SPAN,
    "bookings": _TIMES_OF_A_SPAN,
    "events": (),
}


def likelihood_of_table(columns: list[Column], options: ReadOptions) -> Likelihood:
    fields = fields_of(columns)
    if "type" in fields or (fields & _OF_A_REPORT and "end" not in fields):
        return Likelihood("events")
    passes = any(column.tells_of_a_pass for column in columns)
    return likelihood_of(fields, passes=passes, spacecraft_given=bool(options.spacecraft))


def likelihood_of(fields: set[str], *, passes: bool = False, spacecraft_given: bool = False) -> Likelihood:
    on_an_antenna = "antenna" in fields
    if fields & _OF_A_PLAN or (fields >= _SPAN and fields & {"earliest", "latest"}):
        return Likelihood("bookings")
    if fields & _OF_A_REQUEST_ONLY or not fields & _SPAN:
        return Likelihood("tasks")
    named = "spacecraft" in fields or (spacecraft_given and not on_an_antenna)
    has_terms = bool(fields & _OF_A_TASK - {"id", "spacecraft", "duration_s"})
    if "id" in fields and (named or has_terms) and fields & {"duration_s", "volume_bytes"} and not passes:
        return Likelihood("tasks", ("bookings", "windows") if on_an_antenna else ())
    if has_terms or (named and fields & {"id", "status"}):
        kinds: tuple[Kind, ...] = ("bookings", "windows", "tasks")
        return Likelihood(None, kinds[:2] if on_an_antenna or passes else kinds)
    if named or passes:
        return Likelihood("windows")
    return Likelihood("outages") if on_an_antenna and not spacecraft_given else Likelihood(None, ("windows", "outages"))
