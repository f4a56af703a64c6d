"""A workbook's cell as the text that it shows, so that it reads as it would in CSV.

Digits that a format hides are kept. A plain number stays a number, since its decimal mark is not in doubt.
"""

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache

# A duration of a day or more comes as a date soon after the workbook's day zero, which is one of these.
_DAY_ZERO_BY_YEAR = {1899: "1899-12-31", 1900: "1899-12-31", 1904: "1904-01-01"}
_FALSE_LEAP_DAY = datetime.fromisoformat("1900-03-01")


def as_shown(value: object, number_format: str) -> object:
    """`number_format` is empty where it is not known."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    codes, suffix = _codes_and_suffix(number_format)
    if isinstance(value, datetime) and value.year in _DAY_ZERO_BY_YEAR:
        zero = datetime.fromisoformat(_DAY_ZERO_BY_YEAR[value.year])
        # Spreadsheets count a 29 February 1900.
        value = value - zero + timedelta(days=value.year == 1900 and value >= _FALSE_LEAP_DAY)
    elif isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second, microseconds=value.microsecond)
    if isinstance(value, timedelta):
        text = _clock(value, codes)
    elif isinstance(value, datetime):
        text = str(value.date() if value.time() == time() and "h" not in codes else value)
    elif isinstance(value, date):
        text = str(value)
    elif isinstance(value, int | float) and "%" in codes:
        text = f"{value * 100:g}%"
    elif isinstance(value, int) and re.fullmatch("00+", codes):
        text = str(value).zfill(len(codes))
    elif suffix:
        # A fourth decimal keeps 1.234 from being read as thousands.
        text = re.sub(r"(\.\d{3})$", r"\g<1>0", str(value))
    else:
        return value
    return f"{text} {suffix}".strip()


@lru_cache(maxsize=256)
def _codes_and_suffix(number_format: str) -> tuple[str, str]:
    """A format may end in a unit or a zone, as `0 "min"` does."""
    first = number_format.split(";")[0]
    literals = re.search(r'(?:"[^"]*"|\\.|\s)+$', first)
    suffix = re.sub(r'["\\]', "", literals[0]).strip() if literals else ""
    codes = re.sub(r'"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]', "", first).strip().lower()
    # In `h "h" mm "min"` the words belong to the parts, and the last is no unit of the whole.
    is_clock = re.search("[hms]", codes.replace("general", ""))
    return codes, suffix if re.match("[A-Z]{1,5}\\b" if is_clock else "[A-Za-z]", suffix) else ""


def _clock(length: timedelta, codes: str) -> str:
    minutes, seconds = divmod(round(abs(length.total_seconds()), 3), 60)
    hours, minutes = divmod(int(minutes), 60)
    sign, second = "-" * (length < timedelta()), f"{seconds:06.3f}".removesuffix(".000")
    # Typing 12:30 gives twelve and a half hours, whatever was meant. With only two parts shown, nobody sees that.
    if not seconds and codes.count(":") == 1 and "h" in codes:
        return f"{sign}{hours}:{minutes:02}"
    if hours and codes.startswith("m"):
        return f"{sign}{minutes:02}:{second} (of {hours}:{minutes:02}:{second})"
    return f"{sign}{hours}:{minutes:02}:{second}"
