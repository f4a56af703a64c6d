"""The files of a result folder."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from relaysched.errors import UserError
from relaysched.events.decisions import Answer
from relaysched.events.models import Event, Wire
from relaysched.events.opening import Opening
from relaysched.events.parsing import EVENT
from relaysched.events.plan import PLAN_FORMAT, Plan
from relaysched.text import read_text

EVENTS = "events.jsonl"
DECISIONS = "decisions.jsonl"
REJECTED = "rejected.jsonl"
REPORTS = "reports.jsonl"
PLAN = "plan.json"
PLAN_CSV = "plan.csv"
PLAN_XML = "plan.xml"
PLAN_ICS = "plan.ics"
REPORT = "report.html"

Model = TypeVar("Model", bound=BaseModel)


def settings_beside(log: Path) -> Path:
    return _sibling(log, ".toml")


def recording_beside(log: Path) -> Path:
    return _sibling(log, ".recording.jsonl")


def opening_beside(log: Path) -> Path:
    return _sibling(log, ".opening.json")


def _sibling(log: Path, suffix: str) -> Path:
    return log.with_name(Path(log.name.removesuffix(".gz")).stem + suffix)


def write_text(path: Path, chunks: Iterable[str]) -> None:
    """Replace a file in one step, so that a reader never sees half of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(path.name + ".part")
    with draft.open("w", encoding="utf-8", newline="") as file:
        file.writelines(chunks)
    draft.replace(path)


def write_lines(path: Path, rows: Iterable[Answer | Wire]) -> None:
    write_text(path, (row.to_json() + "\n" for row in rows))


def write_plan(path: Path, plan: Plan) -> None:
    write_text(path, [plan.model_dump_json(exclude_defaults=True, indent=1), "\n"])


def write_opening(log: Path, opening: Opening | None) -> None:
    """Without one, it removes the opening that an earlier log of that name had."""
    if opening:
        write_lines(opening_beside(log), [opening])
    else:
        opening_beside(log).unlink(missing_ok=True)


def read_opening(log: Path) -> Opening | None:
    return read_document(path, Opening) if (path := opening_beside(log)).is_file() else None


def read_lines(path: Path, model: type[Model]) -> list[Model]:
    lines = enumerate(read_text(path).split("\n"), start=1)
    return [_parse(line, model, f"{path}, line {number}") for number, line in lines if line.strip()]


def read_events(log: Path) -> list[Event]:
    """Those in wire form, as commands write them. A line in any other spelling is left out."""
    events = []
    for line in read_text(log).split("\n"):
        with suppress(ValidationError):
            events.append(EVENT.validate_json(line))
    return events


def read_document(path: Path, model: type[Model]) -> Model:
    return _parse(read_text(path), model, str(path))


def read_plan(path: Path) -> Plan:
    return parse_plan(read_text(path), str(path))


def parse_plan(text: str, name: str) -> Plan:
    plan = _parse(text, Plan, name)
    if plan.format > PLAN_FORMAT:
        raise UserError(f"{name}: format {plan.format} is newer than this release reads ({PLAN_FORMAT}); upgrade")
    return plan


def _parse(text: str, model: type[Model], place: str) -> Model:
    try:
        return model.model_validate_json(text)
    except ValidationError as error:
        fault = error.errors()[0]
        field = ".".join(map(str, fault["loc"]))
        raise UserError(": ".join(filter(None, [place, field, fault["msg"]]))) from None
