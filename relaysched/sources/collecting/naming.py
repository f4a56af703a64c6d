"""Gives each row its antenna and spacecraft: its own, its section's, the options', or the file name's."""

from collections import Counter
from typing import Any, NamedTuple

from relaysched.errors import UserError, warn
from relaysched.sources.collecting.findings import Entry
from relaysched.sources.collecting.source import Content, Section
from relaysched.sources.values.read_options import ReadOptions

_NEEDED: dict[Content, tuple[str, ...]] = {
    "windows": ("antenna", "spacecraft"),
    "bookings": ("antenna", "spacecraft"),
    "outages": ("antenna",),
    "tasks": ("spacecraft",),
    "events": (),
}


class SourceRows(NamedTuple):
    """The sections of one file or sheet."""

    name: str
    content: Content
    sections: list[Section]


class NameFiller:
    """Numbers the nameless sections of all files together, so that `{n}` never gives two files the same name."""

    def __init__(self, sources: list[SourceRows], options: ReadOptions) -> None:
        self._options = options
        self._given = {"antenna": options.antennas, "spacecraft": options.spacecraft}
        self._numbers: dict[str, dict[int, int]] = {}
        for field in self._given:
            lacking = [
                section for source in sources for section in source.sections if field in _lacking(section, source)
            ]
            self._numbers[field] = {id(section): number for number, section in enumerate(lacking, start=1)}

    def check_options(self) -> None:
        for field, given in self._given.items():
            lacking = self._numbers[field]
            if given and not lacking:
                warn(f"--{field} is not used: no file lacks that name. --rename OLD=NEW changes one")
            elif len(given) not in (0, 1, len(lacking)):
                raise UserError(f"--{field} is given {len(given)} times, but {len(lacking)} sections lack that name")

    def entries(self, source: SourceRows) -> list[Entry]:
        names = [self._names(section, source) for section in source.sections]
        self._require_all(source, names)
        if source.content == "windows":
            self._require_distinct(source, names)
        return [
            Entry(renamed(of_section | fields, self._options), place)
            for section, of_section in zip(source.sections, names, strict=True)
            for fields, place in section.entries
        ]

    def _names(self, section: Section, source: SourceRows) -> dict[str, str]:
        names = section.from_file_name | section.names
        for field in _lacking(section, source):
            if given := self._given[field]:
                number = self._numbers[field][id(section)]
                names[field] = given[(number - 1) % len(given)].replace("{n}", str(number))
        return names

    def _require_all(self, source: SourceRows, names: list[dict[str, str]]) -> None:
        for section, known in zip(source.sections, names, strict=True):
            if section.entries and (missing := [field for field in _lacking(section, source) if field not in known]):
                count = len(source.sections)
                several = f". It has {count} sections: repeat an option for each, or write {{n}} for their number"
                raise UserError(
                    f"{section.place}: these {source.content} name no {' and no '.join(missing)}; give "
                    + " and ".join(f"--{field} NAME" for field in missing)
                    + several * (count > 1)
                )

    def _require_distinct(self, source: SourceRows, names: list[dict[str, str]]) -> None:
        """Tools write one section per antenna and spacecraft. Giving several the same names would invent windows."""
        if any(len(given) > 1 for given in self._given.values()):
            return
        pairs = Counter(
            (known.get("antenna"), known.get("spacecraft"))
            for section, known in zip(source.sections, names, strict=True)
            if _lacking(section, source) and not section.columns & {"antenna", "spacecraft"} and known
        )
        for (antenna, spacecraft), count in pairs.items():
            if count > 1:
                raise UserError(
                    f"{source.name}: {count} sections hold no names, and all would be {antenna!r} with {spacecraft!r}; "
                    "repeat --antenna or --spacecraft for each, or write {n} for their number"
                )


def renamed(fields: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    """With `--rename` applied wherever an antenna or a spacecraft is named."""
    if not options.renames:
        return fields
    changed: dict[str, Any] = {
        key: options.name(fields[key]) for key in ("antenna", "spacecraft") if isinstance(fields.get(key), str)
    }
    if isinstance(fields.get("series"), dict):
        changed["series"] = renamed(fields["series"], options)
    lists = {
        key: fields[key] for key in ("antennas", "prefer", "windows", "pieces") if isinstance(fields.get(key), list)
    }
    return fields | changed | {key: [_renamed_item(item, options) for item in items] for key, items in lists.items()}


def _renamed_item(item: Any, options: ReadOptions) -> Any:
    return renamed(item, options) if isinstance(item, dict) else options.renames.get(str(item), item)


def _lacking(section: Section, source: SourceRows) -> list[str]:
    return [field for field in _NEEDED[source.content] if field not in section.columns and field not in section.names]
