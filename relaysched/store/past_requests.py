"""Finds requests that a network once took, though it may have forgotten them since."""

import re
from collections.abc import Collection
from pathlib import Path

from pydantic_core import to_json

from relaysched.events.models import SeriesEvent, TaskEvent, Terms, UndoEvent, parts_of
from relaysched.store.journal import read_batch
from relaysched.store.past import Past
from relaysched.store.store import Store

_REQUEST_ID = re.compile(rb'(?:"(?:task|series)":\{"id"|"task_withdraw",[^{}]*?"task_id"):("(?:[^"\\]|\\.)*")')


def past_requests(ids: Collection[str], store: Store, data_dir: Path, network: str) -> dict[str, Terms]:
    """The latest under each id, unless it was undone. Batches that name none of the ids are not parsed."""
    if not ids or not store.head():
        return {}
    wanted, found = set(map(to_json, ids)), {}
    for data in Past.of_network(store, data_dir, network).search(lambda text: wanted & set(_REQUEST_ID.findall(text))):
        for part in (part for record in read_batch(data).records if record.event for part in parts_of(record.event)):
            if isinstance(part, TaskEvent | SeriesEvent):
                terms = part.task if isinstance(part, TaskEvent) else part.series
                found[terms.id] = terms
            elif isinstance(part, UndoEvent) and part.type == "task_withdraw":
                found.pop(part.task_id, None)
    return {name: found[name] for name in ids if name in found}
