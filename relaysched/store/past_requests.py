"""Finds requests that a network once took, though it may have forgotten them since."""

import re
from collections.abc import Collection
from pathlib import Path

from pydantic_core import to_json

from relaysched.events.models import SeriesEvent, TaskEvent, Terms
from relaysched.store.archive import archive_folder, archived_batches
from relaysched.store.journal import read_batch
from relaysched.store.store import Store

_REQUEST_ID = re.compile(rb'"(?:task|series)":\{"id":("(?:[^"\\]|\\.)*")')


def past_requests(ids: Collection[str], store: Store, data_dir: Path, network: str) -> dict[str, Terms]:
    """The latest under each id, from the journal and the archive. Batches that name none are not parsed."""
    if not ids or not (head := store.head()):
        return {}
    recent = dict(store.scan_numbered(store.keys.journal, 0, head.number))
    batches = archived_batches(archive_folder(data_dir, network, head)) | recent
    wanted, found = set(map(to_json, ids)), {}
    for _, data in sorted(batches.items()):
        for record in read_batch(data).records if wanted.intersection(_REQUEST_ID.findall(data)) else ():
            if isinstance(event := record.event, TaskEvent | SeriesEvent):
                terms = event.task if isinstance(event, TaskEvent) else event.series
                found[terms.id] = terms
    return {name: found[name] for name in ids if name in found}
