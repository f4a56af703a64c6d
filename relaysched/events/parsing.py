"""Reads one event, or says which field is wrong and why."""

import re
from collections.abc import Collection
from typing import Annotated, Any, get_args

from pydantic import BaseModel, Field, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails, from_json

from relaysched.config.scheduling import Limits
from relaysched.errors import Rejected, did_you_mean
from relaysched.events.decisions import OPTIMIZER, TIMER
from relaysched.events.models import AgreedPiece, Changes, Event, Opportunity, Part, Request, Series, TaskEvent, Window

EVENT: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="type")])


def _by_type(union: object) -> dict[str, type[BaseModel]]:
    return {name: model for model in get_args(union) for name in get_args(model.model_fields["type"].annotation)}


MODEL_OF_TYPE = _by_type(Event)
_MODEL_OF_PART = _by_type(Part)
_MODEL_OF_FIELD: dict[str, type[BaseModel]] = {
    "task": Request,
    "series": Series,
    "set": Changes,
    "windows": Opportunity,
    "pieces": AgreedPiece,
    "replaces": AgreedPiece,
}
_DEFAULT_LIMITS = Limits()
_FAULTS_SHOWN = 5


def parse_event(text: str | bytes, limits: Limits = _DEFAULT_LIMITS) -> Event:
    """Read an event from JSON text. Raises `Rejected` and nothing else."""
    raw = text.encode(errors="surrogatepass") if isinstance(text, str) else text
    if len(raw) > limits.entry_bytes:
        raise Rejected(f"the entry has {len(raw)} bytes; limits.entry_bytes allows {limits.entry_bytes}")
    try:
        data = from_json(raw)
    except ValueError as error:
        raise Rejected(f"not valid JSON: {error}") from None
    return validate_event(data, limits)


def validate_event(data: Any, limits: Limits = _DEFAULT_LIMITS) -> Event:
    """Read an event from decoded JSON. Raises `Rejected` and nothing else."""
    _check_type_and_size(data, MODEL_OF_TYPE, limits)
    if data.get("id") in (TIMER, OPTIMIZER):
        raise Rejected(f"{data['id']!r} is reserved as a cause of decisions", "id")
    if data["type"] == "change_set" and isinstance(parts := data.get("events"), list | tuple):
        if len(parts) > limits.events_per_set:
            raise Rejected(f"{len(parts)} events; limits.events_per_set allows {limits.events_per_set}", "events")
        for index, part in enumerate(parts):
            _check_type_and_size(part, _MODEL_OF_PART, limits, f"events.{index}.")
    try:
        return EVENT.validate_python(data)
    except ValidationError as error:
        # No valid event is deep, so depth needs measuring only here.
        if _deeper_than(data, limits.nesting):
            raise Rejected(f"nested too deeply; limits.nesting allows {limits.nesting} levels") from None
        raise _rejection(error) from None


def validate_request(fields: dict[str, Any]) -> Request:
    """The request that a `task_change` leads to. Raises `Rejected` and nothing else."""
    try:
        return TaskEvent.model_validate({"type": "task_update", "task": fields}).task
    except ValidationError as error:
        field, cause = _describe({**(fault := error.errors()[0]), "loc": ("task_change", "set", *fault["loc"][1:])})
        raise Rejected(cause, field) from None


def _check_type_and_size(data: Any, types: Collection[str], limits: Limits, place: str = "") -> None:
    if not isinstance(data, dict):
        raise Rejected("an event must be a JSON object", place.removesuffix("."))
    kind = data.get("type")
    if not isinstance(kind, str) or kind not in types:
        raise Rejected(_unknown_type(kind, types), place + "type")
    for key in ("", "task", "series", "set"):
        holder = data.get(key) if key else data
        windows = holder.get("windows") if isinstance(holder, dict) else None
        if isinstance(windows, list) and len(windows) > limits.windows_per_event:
            cause = f"{len(windows)} windows; limits.windows_per_event allows {limits.windows_per_event}"
            raise Rejected(cause, place + f"{key}.windows".lstrip("."))


def _unknown_type(kind: object, types: Collection[str]) -> str:
    choices = f"; use one of {', '.join(types)}"
    if kind is None:
        return "missing" + choices
    if kind == "change_set":
        return "a change set cannot hold another"
    if isinstance(kind, str) and kind in _MODEL_OF_PART:
        return f"a {kind} can be sent only inside a change_set"
    return f"unknown event type {kind!r:.60}" + (did_you_mean(str(kind), types) or choices)


def _deeper_than(data: Any, depth: int) -> bool:
    level = [data]
    for _ in range(depth):
        children = (child for node in level for child in (node.values() if isinstance(node, dict) else node))
        level = [child for child in children if isinstance(child, dict | list)]
    return bool(level)


def _rejection(error: ValidationError) -> Rejected:
    # A misspelt field also shows as a missing one; the misspelling is the cause, so it goes first.
    faults = sorted(error.errors(include_url=False), key=lambda fault: fault["type"] != "extra_forbidden")
    (field, cause), *others = (_describe(fault) for fault in faults[:_FAULTS_SHOWN])
    cause += "".join(f"; {other_field}: {other_cause}" for other_field, other_cause in others)
    if len(faults) > _FAULTS_SHOWN:
        cause += f"; and {len(faults) - _FAULTS_SHOWN} more"
    return Rejected(cause, field)


def _describe(fault: ErrorDetails) -> tuple[str, str]:
    kind, *path = fault["loc"]
    place: list[int | str] = []
    if kind == "change_set" and len(path) > 2 and path[0] == "events":
        # After the index, pydantic names the inner event's type, which is no field.
        place, kind, path = path[:2], path[2], path[3:]
    field = ".".join(str(part)[:60] for part in (*place, *path))
    if fault["type"] == "extra_forbidden":
        return field, "unknown field" + did_you_mean(str(path[-1]), _model_at(str(kind), path[:-1]).model_fields)
    if fault["type"] == "missing":
        return field, "missing"
    cause = re.sub(r"^Value error, ", "", fault["msg"])
    return field, re.sub(r"^(Input|String) should", "must", cause).replace("valid tuple", "list")


def _model_at(kind: str, path: list[int | str]) -> type[BaseModel]:
    names = [part for part in path if isinstance(part, str)]
    if names == ["windows"]:
        return Window
    return _MODEL_OF_FIELD[names[-1]] if names else (MODEL_OF_TYPE | _MODEL_OF_PART)[kind]
