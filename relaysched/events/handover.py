"""What a plan's exports carry beside their own fields, so that a plan that comes in again is the same plan."""

import json
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from relaysched.events.models import Request
from relaysched.events.plan import PlannedTask

SCHEDULE_NAMESPACE = "urn:ccsds:schema:cssm:1.0.0"
SCHEDULE_PARAMETER = "relaysched.request"
# A spreadsheet would run a cell that starts so. plan.csv puts an apostrophe before it.
FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_REQUEST_FIELDS = set(Request.model_fields) - {"pieces"} | {"emergency"}
_PLAIN_NAME = re.compile(r"\w([ -~\w]*[!-~\w])?")


def request_of(task: PlannedTask) -> dict[str, Any]:
    """The task's request in wire form, without its pieces, and whether it is an emergency."""
    request = task.model_dump(mode="json", include=_REQUEST_FIELDS, exclude_defaults=True)
    if task.min_duration_s == task.duration_s:
        del request["min_duration_s"]
    if task.volume_bytes:
        del request["duration_s"]
    return request


def packed(fields: Mapping[str, Any], names: Mapping[str, str | None]) -> str:
    """ASCII JSON of `fields`, and of those `names` that a file's own fields may not hold exactly."""
    odd = {key: name for key, name in names.items() if name and not _is_plain(name)}
    return json.dumps({**fields, **odd}, separators=(",", ":")) if fields or odd else ""


def unpacked(text: str, shown: Mapping[str, Any]) -> dict[str, Any]:
    """What was packed, and what the file shows. That may have been edited, so it wins unless it is the same name."""
    try:
        hidden = json.loads(text or "{}")
    except (ValueError, RecursionError):
        hidden = None
    if not isinstance(hidden, dict):
        raise ValueError(f"{text!r:.60} is not the JSON object that was exported")
    same = {key for key, name in hidden.items() if isinstance(name, str) and _letters(name) == _letters(shown.get(key))}
    return hidden | {key: value for key, value in shown.items() if key not in same}


def _is_plain(name: str) -> bool:
    # A spreadsheet turns 007 into 7.
    return bool(_PLAIN_NAME.fullmatch(name)) and unicodedata.is_normalized("NFC", name) and name[0] != "0"


def _letters(name: object) -> str:
    return re.sub(r"\W", "", unicodedata.normalize("NFC", str(name or ""))).lstrip("0")
