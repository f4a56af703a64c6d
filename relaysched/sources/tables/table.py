"""A header with its rows, and what stands around them."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from relaysched.sources.layout.grids import Grid, Row
from relaysched.sources.tables.columns import Column
from relaysched.sources.values.zone_remarks import Remark


class Table(NamedTuple):
    grid: Grid
    header: Row
    used: list[Column]
    rows: list[Row]
    passed_over: Sequence[Column] = ()
    """The columns that give no field. They may still name a zone, and must not contradict the others."""
    remarks: Sequence[Remark] = ()

    @property
    def place(self) -> str:
        return self.grid.place(self.header)

    def cells(self, fields: Collection[str]) -> list[object]:
        """All the filled cells of the columns for these fields."""
        columns = [column for column in (*self.used, *self.passed_over) if column.field in fields]
        return [cell for row in self.rows for column in columns if (cell := row.cell(column.at)) != ""]


def remarks_of(grid: Grid, rows: list[Row]) -> list[Remark]:
    """Those of these rows, and those about the whole sheet."""
    return [Remark(0, text) for text in grid.captions] + [Remark(row.number, ", ".join(row.filled)) for row in rows]
