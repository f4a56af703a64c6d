"""Reads what a request says in its path and its query."""

from typing import Annotated

from fastapi import Depends, Query, Request
from starlette.convertors import PathConvertor, register_url_convertor

from relaysched.errors import Rejected, did_you_mean
from relaysched.events.times import LAST_SECOND
from relaysched.views.selection import Selection, time_limit

Moment = Annotated[str | None, Query(description="ISO 8601 with an offset.")]
_AnyOf = Annotated[list[str], Query(default_factory=list, description="May be repeated.")]
_PLAN_PARAMETERS = ("start", "end", "since", *Selection._fields)


class _TextConvertor(PathConvertor):
    regex = "(?s:.*)"  # Starlette's `path` stops at a line break.


register_url_convertor("text", _TextConvertor())


def time_of(name: str, text: str | None, default: int) -> int:
    # An unescaped "+" of an offset arrives as a space.
    return time_limit(name, text.replace(" ", "+") if text and "T" in text else text, default)


class PlanQuery:
    def __init__(
        self,
        request: Request,
        spacecraft: _AnyOf,
        antenna: _AnyOf,
        customer: _AnyOf,
        status: _AnyOf,
        start: Moment = None,
        end: Moment = None,
        since: int | None = None,
    ) -> None:
        for name in request.query_params:
            if name not in _PLAN_PARAMETERS:
                hint = did_you_mean(name, _PLAN_PARAMETERS) or f"; use {', '.join(_PLAN_PARAMETERS)}"
                raise Rejected("unknown parameter" + hint, name[:60])
        self.selection = Selection(spacecraft, antenna, customer, status)
        self.start, self.end, self.since = time_of("start", start, 0), time_of("end", end, LAST_SECOND), since


AskedPlan = Annotated[PlanQuery, Depends()]
