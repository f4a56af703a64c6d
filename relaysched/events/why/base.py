"""What all reasons share: a code, typed fields, a sentence, and a form on the wire."""

import re
from collections.abc import Iterable
from string import Formatter
from typing import Any, ClassVar, Self, dataclass_transform

from pydantic_core import CoreSchema, core_schema

from relaysched.errors import Rejected
from relaysched.events.why.kinds import Kind

_BY_CODE: dict[str, type["Why"]] = {}


@dataclass_transform(frozen_default=True)
class Why:
    """One reason. A subclass lists its fields and gives its `wording`; its code is its name in snake case.

    A field that is None or empty is left out, and so is one that a customer may not see. Of several wordings, the
    first whose fields are all there is used. A field called `meant` adds "did you mean ...?".

    These are neither dataclasses nor pydantic models, since a hundred of those would slow every command's start.
    """

    code: ClassVar[str]
    wording: ClassVar[str | tuple[str, ...]] = ()
    for_customers: ClassVar[bool] = True
    kinds: ClassVar[dict[str, Kind]] = {}
    _templates: ClassVar[list[tuple[str, set[str]]]] = []

    def __init_subclass__(cls) -> None:
        cls.code = re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()
        cls.kinds = {name: annotation.__metadata__[0] for name, annotation in cls.__annotations__.items()}
        wordings = (cls.wording,) if isinstance(cls.wording, str) else cls.wording
        cls._templates = [(text, {part[1] for part in Formatter().parse(text) if part[1]}) for text in wordings]
        assert cls.code not in _BY_CODE
        _BY_CODE[cls.code] = cls

    def __init__(self, *values: object, **named: object) -> None:
        named.update(zip(self.kinds, values, strict=False))
        self.__dict__ = {name: value for name, value in named.items() if value is not None and value != ()}

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(self.code)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({vars(self)})"

    def __str__(self) -> str:
        """Empty if too few of its fields are left to say anything."""
        fields, kinds = self.__dict__, self.kinds
        for text, needed in self._templates:
            if needed <= fields.keys():
                text = (
                    text.format_map({name: kinds[name].to_words(fields[name]) for name in needed}) if needed else text
                )
                return f"{text}; did you mean {fields['meant']!r}?" if "meant" in fields else text
        return ""

    def to_wire(self) -> dict[str, Any]:
        kinds, wire = self.kinds, {"code": self.code}
        for name, value in self.__dict__.items():
            wire[name] = kinds[name].to_wire(value) if name in kinds else value
        return wire

    @classmethod
    def from_wire(cls, wire: Self | dict[str, Any]) -> "Why":
        """One from a later release keeps its code and fields, and has no wording."""
        if isinstance(wire, Why):
            return wire
        if not isinstance(wire, dict) or not isinstance(wire.get("code"), str):
            raise ValueError("must be an object with a code")
        if (known := _BY_CODE.get(wire["code"])) is None:
            unknown = Why()
            unknown.__dict__ = dict(wire)
            return unknown
        return known(**{name: kind.from_wire(wire[name]) for name, kind in known.kinds.items() if name in wire})

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(Why.to_wire)
        return core_schema.no_info_plain_validator_function(Why.from_wire, serialization=writer, ref="Why")

    @classmethod
    def __get_pydantic_json_schema__(cls, *_: object) -> dict[str, Any]:
        return {"title": "Why", "anyOf": [_schema_of(known) for known in _BY_CODE.values()]}


def _schema_of(known: type[Why]) -> dict[str, Any]:
    fields = {"code": {"const": known.code}} | {name: kind.schema for name, kind in known.kinds.items()}
    return {"type": "object", "description": known._templates[0][0], "properties": fields, "required": ["code"]}


def in_words(why: Iterable[Why]) -> str:
    """A reason whose wording ends in a colon leads into the next."""
    text = ""
    for clause in filter(None, map(str, why)):
        text += clause if not text else f" {clause}" if text[-1] == ":" else f"; {clause}"
    return text.removesuffix(":")


class Refused(Rejected):
    """A rejection whose cause is data, and so can be worded for a customer too."""

    def __init__(self, field: str, *why: Why) -> None:
        super().__init__(in_words(why), field)
        self.why = why
