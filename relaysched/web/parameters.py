"""Reads what a request says in its path and its query."""

import re
from collections.abc import Sequence
from typing import Annotated

from fastapi import Depends, Query, Request
from starlette.convertors import PathConvertor, register_url_convertor

from relaysched.errors import Rejected, did_you_mean
from relaysched.events.times import LAST_SECOND
from relaysched.views.selection import Selection, time_limit

Moment = Annotated[str | None, Query(description="ISO 8601 with an offset.")]
AnyOf = Annotated[list[str], Query(default_factory=list, description="May be repeated.")]
_PLAN_PARAMETERS = ("start", "end", "since", *Selection._fields)
_FREE_PARAMETERS = ("spacecraft", "service", "duration_s", "start", "end")
_LONGEST_S = 10**9


class _TextConvertor(PathConvertor):
    regex = "(?s:.*)"  # Starlette's `path` stops at a line break.


register_url_convertor("text", _TextConvertor())


def time_of(name: str, text: str | None, default: int) -> int:
    # An unescaped "+" of an offset arrives as a space.
    return time_limit(name, text.replace(" ", "+") if text and "T" in text else text, default)


def _require_known_parameters(request: Request, known: Sequence[str]) -> None:
    for name in request.query_params:
        if name not in known:
            raise Rejected("unknown parameter" + (did_you_mean(name, known) or f"; use {', '.join(known)}"), name[:60])


class PlanQuery:
    def __init__(
        self,
        request: Request,
        spacecraft: AnyOf,
        antenna: AnyOf,
        customer: AnyOf,
        status: AnyOf,
        start: Moment = None,
        end: Moment = None,
        since: int | None = None,
    ) -> None:
        _require_known_parameters(request, _PLAN_PARAMETERS)
        self.selection = Selection(spacecraft, antenna, customer, status)
        self.start, self.end, self.since = time_of("start", start, 0), time_of("end", end, LAST_SECOND), since


class FreeQuery:
    """A parameter that is left empty counts as not given."""

    def __init__(
        self,
        request: Request,
        spacecraft: Annotated[str, Query(description="Count its windows, its other bookings and set-up.")] = "",
        service: Annotated[str, Query(description="Only antennas that offer it. Needs `spacecraft`.")] = "",
        duration_s: Annotated[str, Query(description="Only periods of so many seconds. Needs `spacecraft`.")] = "",
        start: Moment = None,
        end: Moment = None,
    ) -> None:
        if spacecraft:
            _require_known_parameters(request, _FREE_PARAMETERS)
        elif service or duration_s:
            raise Rejected("missing; service and duration_s are asked for a spacecraft", "spacecraft")
        if duration_s and not (re.fullmatch("[0-9]{1,10}", duration_s) and 0 < int(duration_s) <= _LONGEST_S):
            raise Rejected(f"{duration_s!r:.40} is not a whole number of seconds from 1 to {_LONGEST_S}", "duration_s")
        self.spacecraft, self.service, self.duration_s = spacecraft, service or None, int(duration_s or 1)
        self.start, self.end = start, end


AskedPlan = Annotated[PlanQuery, Depends()]
AskedFree = Annotated[FreeQuery, Depends()]
