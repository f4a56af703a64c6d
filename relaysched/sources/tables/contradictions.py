"""Checks the cells that a row's span does not need, such as its duration, against those that give it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from relaysched.sources.layout.grids import Row
from relaysched.sources.tables.columns import DATE, PEAK, Column
from relaysched.sources.tables.row_times import Cells, TimeReader
from relaysched.sources.values.dates import weekday_in
from relaysched.sources.values.quantities import NumberReader, parts_in

# Tools round the start, the end and the duration each by itself.
_ROUNDING_S = 2
_UNITS_THAT_MAY_BE_MEANT = ("s", "min", "h", "d", "mm:ss")


class SpanCheck:
    """A cell that cannot be read contradicts nothing."""

    def __init__(self, columns: list[Column], times: TimeReader, numbers: NumberReader) -> None:
        self._times, self._numbers = times, numbers
        self.columns = [column for column in columns if column.field in ("duration_s", "seconds", PEAK, DATE)]

    def faults(self, fields: dict[str, Any], cells: Cells, row: Row) -> Iterator[str]:
        start, end = fields.get("start"), fields.get("end")
        if start is None or (end is not None and end < start):
            return
        for column in self.columns:
            cell, problem = row.cell(column.at), None
            with suppress(ValueError, OverflowError):
                problem = self._problem(column, cell, fields, cells, row) if cell != "" else None
            if problem:
                yield f"{problem}; mend the row, or leave the column out with --column '{column.header}=-'"

    def _problem(self, column: Column, cell: object, fields: dict[str, Any], cells: Cells, row: Row) -> str | None:
        shown = f"{column.header} is {str(cell)!r:.40}"
        if column.field == DATE:
            return None if self._is_its_day(cells) else f"the date and the start disagree: {shown}"
        if fields.get("end") is None:
            return None
        start, end = fields["start"], fields["end"]
        slack_s = _ROUNDING_S if start % 60 or end % 60 else 60
        if column.field == PEAK:
            peak = self._times.seconds(PEAK, {**cells, PEAK: cell}, row)
            return None if start - slack_s <= peak <= end + slack_s else f"the pass does not hold its peak: {shown}"
        with suppress(ValueError):  # Nearly every row agrees plainly, and is spared the rest.
            if abs(float(str(cell)) * (column.unit_size or 1) - (end - start)) < _ROUNDING_S:
                return None
        with_margins = fields.get("teardown_end", end) - fields.get("setup_start", start)
        readings = list(self._readings(column, cell))
        if not readings or any(
            abs(seconds - length) < step_s + slack_s
            for seconds, step_s in readings
            for length in (end - start, with_margins)
        ):
            return None
        return f"the end and the duration disagree: it ends {end - start:,.0f} s after its start, but {shown}"

    def _readings(self, column: Column, cell: object) -> Iterator[tuple[float, float]]:
        """The seconds that a duration may stand for, each with the worth of its last digit."""
        last_digit = re.sub(r"\d(?=\D*$)", "1", re.sub(r"\d", "0", str(cell)))
        stated = "s" if column.field == "seconds" else column.unit
        for unit in [stated] if stated and ":" not in str(cell) else _UNITS_THAT_MAY_BE_MEANT:
            size = column._replace(unit=unit).unit_size
            with suppress(ValueError):
                if size:
                    step = last_digit if isinstance(cell, str) else float(last_digit)
                    seconds, step_s = (self._numbers.seconds(one, size, parts_in(unit)) for one in (cell, step))
                    yield seconds, step_s

    def _is_its_day(self, cells: Cells) -> bool:
        """The day on which the span starts or ends will do."""
        times = [self._times.written(field, cells) for field in ("setup_start", "start", "end") if field in cells]
        if any(time.is_count for time in times) or not self._times.shares_zone_with_date("start"):
            return True
        if (weekday := weekday_in(str(cells[DATE]))) is not None and not re.search(r"\d", str(cells[DATE])):
            return weekday in [time.moment.weekday() for time in times]
        return self._times.written(DATE, cells).moment.date() in [time.moment.date() for time in times]
