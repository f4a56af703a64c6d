"""Times that are written as digits alone, such as 2027182100000 for 10:00 on day 182 of 2027."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

_PARTS = {"YYYY": "%Y", "YY": "%y", "DDD": "%j", "MMDD": "%m%d", "HHMMSS": "%H%M%S", "HHMM": "%H%M", "HH": "%H"}
LAYOUT = re.compile(r"(YYYY|YY)(DDD|MMDD)(HHMMSS|HHMM|HH)?")
# Nothing else that is read as a time has these lengths and digits, except for counts up to 1976.
CERTAIN = ("YYYYDDD", "YYYYMMDD", "YYYYDDDHH", "YYYYDDDHHMM", "YYYYMMDDHHMM", "YYYYMMDDHHMMSS")
# These could also count seconds or milliseconds from 1970 to the years 2033 to 2036.
LIKELY = ("YYYYMMDDHH", "YYYYDDDHHMMSS")
# These could also be counts, a spreadsheet's days, or dates that begin with the day.
POSSIBLE = ("YYDDD", "YYDDDHHMM", "YYMMDDHHMM", "YYDDDHHMMSS", "YYMMDDHHMMSS")


def read_digits(text: str, layout: str) -> datetime | None:
    """None if the text does not fit. After a layout without hours, decimals are a fraction of the day."""
    digits, _, decimals = text.replace(",", ".").partition(".")
    parts = LAYOUT.fullmatch(layout)
    if not parts or len(digits) != len(layout):
        return None
    pattern = "".join(_PARTS[part] for part in parts.groups() if part)
    try:
        moment = datetime.strptime(digits, pattern).replace(tzinfo=UTC)
    except ValueError:
        return None
    # strptime lets a part have fewer digits, and runs on from day 366 into the next year.
    if moment.strftime(pattern) != digits:
        return None
    unit_s = {None: 86_400, "HH": 3600, "HHMM": 60, "HHMMSS": 1}[parts[3]]
    return moment.replace(tzinfo=None) + timedelta(seconds=round(float(f"0.{decimals}") * unit_s, 2))


def layout_fitting(texts: Iterable[str], layouts: Iterable[str]) -> str | None:
    """The first layout in which all the texts are times of this century."""
    texts = list(texts)
    for layout in layouts:
        first_year = 2000 if layout.startswith("YYYY") else 2020
        if all((moment := read_digits(text, layout)) and first_year <= moment.year < 2100 for text in texts):
            return layout
    return None
