"""Reads FIELD=VALUE arguments as the headers and cells of a table's row."""

from typing import Any

from relaysched.cli.options import moment_of, tell_if_bare_number
from relaysched.errors import BadInput, UserError, did_you_mean
from relaysched.events.models import Request, Series
from relaysched.sources.layout.grids import Grid, Row
from relaysched.sources.tables.cells import RowReader
from relaysched.sources.tables.columns import AMOUNTS_OF_DATA, DURATIONS, TIMES, column_faults, columns_of
from relaysched.sources.tables.kinds import AS_TASK_FIELD
from relaysched.sources.tables.table import Table
from relaysched.sources.values.read_options import ReadOptions


def fields_from(given: dict[str, str], now: int, options: ReadOptions, *, of_series: bool) -> dict[str, Any]:
    """A `null` gives None."""
    allowed = [name for name in (Series if of_series else Request).model_fields if name != "id"]
    fields: dict[str, Any] = {}
    columns = []
    # One by one, since a table's headers change each other's meaning.
    for at, header_text in enumerate(given):
        column = columns_of([header_text], options)[0]._replace(at=at)
        name, text = AS_TASK_FIELD.get(column.field or "", column.field or ""), given[column.header]
        name = "latest" if name == "until" else name
        if name not in allowed:
            hint = did_you_mean(column.header, allowed) or f"; use one of {', '.join(allowed)}"
            raise UserError(f"{column.header!r} is no field that can be changed{hint}")
        if text.lower() == "null":
            fields[name] = None
        elif name == "timezone":
            fields[name] = text
        elif name in TIMES:
            fields[name] = moment_of(column.header, text, now, options)
        else:
            if name in DURATIONS and not column.unit:
                tell_if_bare_number(column.header, text, options)
            own_unit = name.rpartition("_")[2] if name in DURATIONS + AMOUNTS_OF_DATA else ""
            columns.append(column._replace(field=name, unit=column.unit or own_unit))
    if faults := column_faults(columns):
        raise BadInput(faults)
    header, row = Row(0, [*given]), Row(0, [*given.values()])
    cells, faults = RowReader(Table(Grid("the arguments", [row], "point"), header, columns, [row]), options).read(row)
    if faults:
        raise BadInput(faults)
    cells.pop("timezone", None)  # --timezone is for the times that are typed, and leaves a series's own zone alone.
    return fields | cells
