"""The engine's sentences that a customer may read. A clause of any other wording is left out.

`#` stands for a number or a time, and `@` for a quoted name, which must be one that the customer knows. `*` stands
for anything and is never repeated: ids are users' text, and one can be made to look like the start of a clause.
"""

import ast
import re
from collections.abc import Callable, Container
from contextlib import suppress
from functools import cache

_LEAD_INS = (
    "the booking stands, as the new version does not fit: ",
    "the booking stands, as ",
    "its agreed pieces cannot be booked: ",
    "the one at # ",
)
_REASONS = (
    "displaced by an emergency",
    "hit by an outage",
    "its window was revoked",
    "a piece delivered less than was booked",
    "its service window had closed when the report came",
    "gave way to a better plan before it was firm",
    "cut # s short and not splittable",
    "it runs until #, and fails then unless it gets its end back",
    "its turn to be placed is still to come",
    "it can never fit, whatever comes free: its service window has # s of the # s needed",
    "it can no longer fit, whatever comes free: # s of its service window are left",
    "the gaps of its series narrow its service window to #..#",
    "the gaps of its series leave nothing of its service window",
    "visibility holds only # s of the # s needed",
    "# s short of the # s needed",
    "the search for pieces in its visibility gave up at # s of the # s needed",
    "the search for pieces in the free time gave up at # s of the # s needed",
    "the search for a way to serve it gave up at its limits",
    "# of them for its own spacecraft",
    "time came free too late",
    "the free time does not divide into legal pieces",
    "the service window closes before a set-up of # s can end",
    "no antenna on which it has a window offers the service @",
    "no antenna of its list with a window offers the service @",
    "no antenna offers the service @",
    "none of the task's own windows lies in its service window on an allowed antenna",
    "no window is known for @",
    "no window is known on antenna @",
    "no window released so far lies in the service window on an allowed antenna",
    "did you mean @?",
)
_AGREED_PIECES = (
    "its agreed pieces are free",
    "it is pinned to them",
    "they add up to # s, not to #..# s",
    "they add up to # s, not to # s",
    "they break the gaps of its series",
    "they break splittable, min_piece_s or max_pieces",
    "names a beam that @ does not have",
    "is outside the service window",
    "leaves no time for its set-up",
    "is on an antenna that does not offer its service",
    "is in no window that it may use on @",
    "meets an outage of @",
    "clashes with another of its own",
)
_WARNINGS = (
    "its service window closed at #, before it arrived",
    "# coming occurrences were cancelled earlier, and stay so",
)
_REJECTIONS = (
    "no task @ is known",
    "no series @ is known",
    *(f"task @ is already {status}" for status in ("completed", "failed", "cancelled")),
    "task @ exists already",
    "change it with task_update",
    "task @ exists already, and is no occurrence of this series",
    "the id is kept for an occurrence of the series @",
    "it belongs to another customer",
    "an operator has pinned it",
    "it leaves emergencies to be placed in further steps, whose harm cannot be foreseen",
    "limits.open_tasks allows #",
    "# is more than limits.horizon_s (# s) after #",
    "a period of # s cannot hold # s of service",
    "# s of service and a gap of # s do not fit into every # s",
    "# s of service and a gap of # s do not span every # s",
    "its last period is over",
    "# occurrences would be open at once",
    "limits.series_occurrences allows #",
    "spacecraft, setup_s and teardown_s cannot change once service has begun",
    "the pieces already served do not fit the new splittable, min_piece_s or max_pieces",
    "the service already given does not fit the new times, duration or antennas",
    "missing",
    "volume_bytes needs a rate, from the task or from its service",
    "it would take # s at # bit/s",
    "more than the # s that the volume takes",
)
_REWORDED = {
    "displaced by an emergency (*": "displaced by an emergency",
    "gave way to a better plan before it was firm (*": "gave way to a better plan before it was firm",
    "in the way: *": "other bookings are in the way",
    "outage of *": "an outage is in the way",
    "clashes with *": "clashes with another booking",
    "it would also take service from *": "it would also take service from tasks that the list does not name",
    "no antenna * is known": "one of its antennas is not known",
    "no window is known on antenna *": "no window is known on one of its antennas",
    "no antenna offers the service *": "no antenna offers its service",
    "the settings name no service *": "the settings do not name its service",
    "is in no window that it may use on *": "is in no window that it may use",
    "the update puts * back to the default, which task_change would not": (
        "the update puts the fields that it leaves out back to the default, which task_change would not"
    ),
    "# tasks are open": "the network has too many open tasks",
}
_ESCAPE = r"\\[\\'nrtxuU]"
_QUOTED = rf"""'(?:[^'\\]|{_ESCAPE})*'|"(?:[^"\\]|{_ESCAPE})*\""""
_WILDCARDS = {"#": r"\d[\d.:TZe+-]*", "@": f"({_QUOTED})", "*": ".*"}
_CLAUSE = re.compile(rf"((?:(?<!\w)(?:{_QUOTED})|.)+?)(?:; |\Z)", re.DOTALL)

Naming = Callable[[str], str | None]


def retold(text: str, names: Container[str], own_id: Naming) -> str:
    """`names` are those that the customer may read. `own_id` gives a stored id as it knows it, or None.

    An id passes only in the first clause. A later one may really be the middle of a list of ids.
    """

    def name_for(name: str) -> str | None:
        return name if name in names else None

    clauses = _CLAUSE.findall(text)
    told = [_retold(clause, lambda name: name_for(name) or own_id(name)) for clause in clauses[:1]]
    told += [_retold(clause, name_for) for clause in clauses[1:]]
    return "; ".join(filter(None, told))


def _retold(clause: str, name_for: Naming) -> str | None:
    lead_in = ""
    for wording in _LEAD_INS:
        if found := _pattern(wording).match(clause):
            lead_in, clause = lead_in + found[0], clause[found.end() :]
    for wording in (*_REASONS, *_AGREED_PIECES, *_WARNINGS, *_REJECTIONS):
        if found := _pattern(wording).fullmatch(clause):
            if not found.groups():
                return lead_in + clause
            if (name := _unquoted(found[1])) and (known := name_for(name)):
                return f"{lead_in}{clause[: found.start(1)]}{known!r}{clause[found.end(1) :]}"
    return next((lead_in + new for wording, new in _REWORDED.items() if _pattern(wording).fullmatch(clause)), None)


def _unquoted(quoted: str) -> str | None:
    with suppress(SyntaxError, ValueError):
        return str(ast.literal_eval(quoted))
    return None


@cache
def _pattern(wording: str) -> re.Pattern[str]:
    return re.compile("".join(_WILDCARDS.get(mark) or re.escape(mark) for mark in wording), re.DOTALL)
