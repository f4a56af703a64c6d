"""Makes the cells of an ods workbook read like those of an xlsx.

Calamine gives a cell's value without its format, and an error as an empty cell. But the file also holds the text that
each cell shows, such as `20 min`. Where that text adds something, the cell becomes text before calamine reads it.
"""

import io
import re
import zipfile
from contextlib import suppress
from datetime import datetime, timedelta

from relaysched.sources.layout.cell_formats import as_shown

_CONTENT = "content.xml"
_CELL = re.compile(r"<table:table-cell\b(?P<attributes>[^<>]*)>\s*<text:p>(?P<shown>[^<]*)</text:p>")
_VALUE = re.compile(r'office:(?P<kind>date-|time-|)value="(?P<value>[^"]*)"')
_VALUE_OR_TYPE = re.compile(r'\s\w+:[a-z-]*value(-type)?="[^"]*"')
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")
_UNIT_OR_ZONE = re.compile(r"(?<=\d)\s?(?![AP]M$|E[+-])([A-Za-z][A-Za-z/]*(?:[+-][\d:]+)?)$")


def with_cells_as_shown(data: bytes) -> bytes:
    """Any other kind of workbook comes back unchanged."""
    if not data.startswith(b"PK"):
        return data
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(changed, "w") as target:
        if _CONTENT not in source.namelist():
            return data
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, _CELL.sub(_rewritten, part.decode()) if name == _CONTENT else part)
    return changed.getvalue()


def _rewritten(cell: re.Match[str]) -> str:
    attributes, shown = cell["attributes"], cell["shown"]
    text: object = shown if shown.startswith(("#", "Err:")) and 'value-type="string"' in attributes else None
    if stored := _VALUE.search(attributes):
        with suppress(ValueError, OverflowError):
            value = _value(stored["kind"], stored["value"])
            if number_format := _format_of(value, shown):
                text = as_shown(value, number_format)
    if not isinstance(text, str):
        return cell[0]
    return f'<table:table-cell{_VALUE_OR_TYPE.sub("", attributes)} office:value-type="string"><text:p>{text}</text:p>'


def _value(kind: str, text: str) -> object:
    if kind == "date-":
        return datetime.fromisoformat(text)
    if duration := _DURATION.fullmatch(text):
        return timedelta(hours=int(duration[1]), minutes=int(duration[2]), seconds=float(duration[3]))
    number = float(text)
    return int(number) if number.is_integer() else number


def _format_of(value: object, shown: str) -> str:
    """The number format that would show the value like this. Empty if the bare value says as much."""
    word = _UNIT_OR_ZONE.search(shown)
    figures, suffix = (shown[: word.start()], f' "{word[1]}"') if word else (shown, "")
    if isinstance(value, timedelta) and (clock := re.fullmatch(r"(\d+):(\d\d)", figures)):
        shows_hours = value.seconds // 60 == int(clock[1]) % 24 * 60 + int(clock[2])
        return ("h:mm" if shows_hours else "mm:ss") + suffix
    if isinstance(value, datetime | timedelta):
        return f"h:mm:ss{suffix}" if suffix and ":" in figures else ""
    if figures.endswith("%"):
        return "0%"
    if re.fullmatch(r"0\d+", shown):
        return "0" * len(shown)
    return suffix and f"0{suffix}"
