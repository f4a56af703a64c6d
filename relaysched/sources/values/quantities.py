"""Reads numbers, durations and yes or no from cells."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

from relaysched.sources.values.read_options import Decimal

SECONDS_IN = {
    name: seconds
    for names, seconds in (
        ("ms", 0.001),
        ("s sec secs second seconds 秒", 1),
        ("m min mins minute minutes 分钟", 60),
        ("h hr hrs hour hours 小时", 3600),
        ("d day days", 86_400),
        ("wk week weeks", 7 * 86_400),
    )
    for name in names.split()
}
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "x", "wahr", "ja", "是"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "falsch", "nein", "否"), False
)
_DATA_UNIT = re.compile(r"(?P<prefix>(?i:[kmgt]i?))?(?P<of>(?i:bytes?|bits?|b))(?P<rate>(?i:ps|/s|/sec))?")
_COULD_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = re.compile(r"[+-]?((\d+|\d{1,3}(,\d{3})+)(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?")
_WITH_A_COMMA = re.compile(r"[+-]?(\d*,\d+([eE][+-]?\d+)?|\d{1,3}(\.\d{3})+(,\d+)?)")
_WITH_A_POINT = re.compile(r"[+-]?(\d*\.\d+([eE][+-]?\d+)?|\d{1,3}(,\d{3})+(\.\d+)?)")
_SWAPPED_MARKS = str.maketrans(".,", ",.")
_WITH_COLONS = re.compile(r"\d+(:[0-5]\d){1,3}([.,]\d+)?")
_PERIODS = {"hourly": 3600, "daily": 86_400, "weekly": 7 * 86_400}
_ISO_DURATION = re.compile(r"P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?")
_WITH_UNIT = re.compile(r"([\d.,' ]+?)\s*([^\W\d]+)\.?")


class NumberReader:
    """For one file: a number such as 15,5 settles what 1,200 means."""

    def __init__(self, decimal: Decimal | None, cells: Iterable[object] = (), usual: Decimal | None = None) -> None:
        marks = {_mark_shown_by(cell.strip()) for cell in cells if isinstance(cell, str) and ":" not in cell} - {None}
        self._decimal = decimal or (marks.pop() if len(marks) == 1 else usual)

    def number(self, cell: object) -> float:
        if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
            return cell
        text = re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", unicodedata.normalize("NFKC", str(cell)).strip())
        decimal = _mark_shown_by(text) or self._decimal
        if decimal is None and _COULD_BE_THOUSANDS.fullmatch(text):
            raise ValueError(
                f"{text!r} may have a decimal or a thousands mark; settle it with --decimal point or comma"
            )
        text = text.translate(_SWAPPED_MARKS) if decimal == "comma" else text
        if not _NUMBER.fullmatch(text) or math.isinf(float(text.replace(",", ""))):
            raise ValueError(f"{cell!r:.60} is not a number")
        return float(text.replace(",", ""))

    def duration(self, cell: object, unit_s: float, parts_s: Sequence[float] = ()) -> int:
        """Whole seconds, rounded up."""
        return math.ceil(round(self.seconds(cell, unit_s, parts_s), 2))

    def data(self, cell: object, unit_bits: float, *, rate: bool) -> float:
        """Bits, or bits a second. A unit in the cell outranks the column's."""
        if match := re.fullmatch(r"(.*\d)\s*([A-Za-z/]+)", str(cell)):
            if (bits := bits_in(match[2], rate=rate)) is None:
                raise ValueError(f"{match[2]!r} is not a unit such as {'Mbps' if rate else 'MB'}")
            return self.number(match[1]) * bits
        return self.number(cell) * unit_bits

    def seconds(self, cell: object, unit_s: float, parts_s: Sequence[float] = ()) -> float:
        """A unit in the cell outranks the column's. `parts_s` is what a header such as mm:ss says of 12:30."""
        text = str(cell).strip()
        if _WITH_COLONS.fullmatch(text):
            amounts = [float(part) for part in text.replace(",", ".").split(":")]
            if len(amounts) == 2 != len(parts_s):
                raise ValueError(
                    f"{text!r} may be hours and minutes or minutes and seconds; "
                    "write it as H:MM:SS, or put (h:mm) or (mm:ss) in the header"
                )
            sizes = parts_s if len(parts_s) == len(amounts) else (86_400, 3600, 60, 1)[-len(amounts) :]
            return sum(amount * size for amount, size in zip(amounts, sizes, strict=True))
        if named := _PERIODS.get(text.lower()) or (len(text) > 2 and SECONDS_IN.get(text.lower())):
            return named
        if (match := _ISO_DURATION.fullmatch(text)) and any(match.groups()):
            return sum(int(part or 0) * unit for part, unit in zip(match.groups(), (86_400, 3600, 60, 1), strict=True))
        parts = list(_WITH_UNIT.finditer(text))
        if parts and "".join(part[0] for part in parts) == text and all(p[2].lower() in SECONDS_IN for p in parts):
            return sum(self.number(part[1]) * SECONDS_IN[part[2].lower()] for part in parts)
        return self.number(cell) * unit_s


def parts_in(unit: str) -> tuple[float, ...]:
    """The seconds in each part of a unit such as mm:ss. Under hours, 1:30 is an hour and a half."""
    if SECONDS_IN.get(unit.lower()) == 3600:
        return 3600, 60
    letters = [part.strip("[ ")[:1] for part in unit.lower().split(":")]
    return tuple(SECONDS_IN[letter] for letter in letters) if letters[1:] and {*letters} <= {*"dhms"} else ()


def bits_in(unit: str, *, rate: bool) -> float | None:
    """Of a unit such as GB, MiB or Mbit, or as a rate Mbps or MB/s. Mb is bits, and mb, as in volume_mb, bytes."""
    match = _DATA_UNIT.fullmatch(unit)
    if not match or bool(match["rate"]) != rate:
        return None
    prefix, of = (match["prefix"] or "").lower(), match["of"]
    if unit.islower() or unit.isupper():
        in_bytes = of.lower().startswith("byte") or (len(of) == 1 and (match["rate"] or "").lower() != "ps")
        in_bytes &= not (rate and of == "b")
    else:
        in_bytes = of == "B" or of.lower().startswith("byte")
    size = (1024 if prefix.endswith("i") else 1000) ** ("kmgt".index(prefix[0]) + 1) if prefix else 1
    return size * (8 if in_bytes else 1)


def flag(cell: object) -> bool:
    try:
        return _FLAGS[str(cell).strip().lower()]
    except KeyError:
        raise ValueError(f"{cell!r:.60} is neither yes nor no") from None


def _mark_shown_by(text: str) -> Decimal | None:
    if _COULD_BE_THOUSANDS.fullmatch(text):
        return None
    return "comma" if _WITH_A_COMMA.fullmatch(text) else "point" if _WITH_A_POINT.fullmatch(text) else None
