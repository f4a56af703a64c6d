"""JSON that holds a table, as booking services export it: an object for each row, with the headers as its keys."""

import json
from collections.abc import Iterator
from typing import Any

from relaysched.errors import BadInput
from relaysched.events.parsing import MODEL_OF_TYPE
from relaysched.sources.layout.grids import Grid, grid_of
from relaysched.sources.logs import json_documents
from relaysched.sources.tables.columns import columns_of, fields_of
from relaysched.sources.values.read_options import ReadOptions


def grid_of_json(text: str, name: str, options: ReadOptions) -> Grid | None:
    """None if the text is not such a table. The rows may stand in a list within one object, below its other keys."""
    faults: list[str] = []
    documents = (data for _, data in json_documents(text, name, faults))
    first = next(documents, None)
    if not isinstance(first, dict) or _is_event(first):
        return None
    records, titles = [first, *documents], []
    lists = [value for value in first.values() if isinstance(value, list) and value and isinstance(value[0], dict)]
    if len(records) == len(lists) == 1 and not fields_of(columns_of([*first], options)) & {"earliest", "type", "at"}:
        records = lists[0]
        titles = [f"{key}: {value}" for key, value in _cells({k: v for k, v in first.items() if v is not records})]
    if not all(isinstance(record, dict) and not _is_event(record) for record in records):
        return None
    rows = [dict(_cells(record)) for record in records]
    header = list(dict.fromkeys(key for row in rows for key in row))
    if not fields_of(columns_of([*header], options)) & {"start", "earliest"}:
        return None
    if faults:
        raise BadInput(faults)
    body = ((number, map(row.get, header)) for number, row in enumerate(rows, start=1))
    return grid_of(name, [*((0, [title]) for title in titles), (0, header), *body], "point")._replace(row_noun="object")


def _is_event(record: dict[str, Any]) -> bool:
    return any(key.lower() == "type" and str(value) in MODEL_OF_TYPE for key, value in record.items())


def _cells(record: dict[str, Any]) -> Iterator[tuple[str, object]]:
    """An object within a row gives headers such as `station.name`."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from ((f"{key}.{inner}", _cell(cell)) for inner, cell in value.items())
        else:
            yield key, _cell(value)


def _cell(value: object) -> object:
    if isinstance(value, list):
        return json.dumps([item if isinstance(item, dict) else str(item) for item in value])
    return json.dumps(value) if isinstance(value, bool | dict) else value
