from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from relaysched.sources.values.dates import DateReader
from relaysched.sources.values.quantities import NumberReader
from relaysched.sources.values.read_options import ReadOptions

MOMENT = datetime.fromisoformat("2026-05-31T04:26:06Z").timestamp()


@pytest.mark.parametrize(
    "cell",
    [
        "2026-05-31T04:26:06Z",
        "2026-05-31T12:26:06+08:00",
        "2026-05-30 23:26:06 -0500",
        "2026-05-31 04:26:06 UTC",
        "2026-05-31 12:26:06 UTC+8",
        "2026-05-31t04:26:06z",
        "20260531T042606Z",
        "20260531042606",
        "2026/5/31 4:26:06",
        "31 May 2026 04:26:06.000",
        "31-MAY-26 04:26:06",
        "Sun, 31 May 2026 04:26:06 GMT",
        "May 31, 2026 4:26:06 AM",
        "31.05.2026 04:26:06",
        "31/05/2026 04:26:06",
        "5/31/2026 4:26:06 AM",
        "2026-151T04:26:06",
        "2026/151/04:26:06",
        "2026:151:04:26:06",
        "151/2026 04:26:06.000",
        "2026年5月31日 04:26:06",
        "1780201566",
        1780201566000,
        "46173,184792",
        46173.1847916667,
        "2026151042606",
        "2026-05-31 13:26:06 Asia/Tokyo",
        "2026-05-31T13:26:06[Asia/Tokyo]",
        "2026-05-31 04:26:43 TAI",
    ],
)
def test_the_usual_spellings_give_the_same_time(cell):
    assert DateReader(ReadOptions()).seconds(cell) == MOMENT


def test_a_zone_applies_only_to_times_without_one():
    reader = DateReader(ReadOptions(zone=ZoneInfo("Asia/Shanghai")))
    assert reader.seconds("2026-05-31 12:26:06") == reader.seconds("2026-05-31T04:26:06Z") == MOMENT


def test_another_date_or_an_option_settles_the_order():
    day = DateReader(ReadOptions()).seconds
    assert DateReader(ReadOptions(), ["31/05/2026 10:00"]).seconds("05/06/2026") == day("2026-06-05")
    assert DateReader(ReadOptions(date_order="mdy")).seconds("05/06/2026") == day("2026-05-06")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("05/06/2026", "--date-order"),
        ("26/05/31 10:00", "--date-order"),
        ("2026-10-25 02:30", "occurs twice"),
        ("2026-03-29 02:30", "does not occur"),
        ("2026-02-30 10:00", "not a real time"),
        ("2026-366", "no day 366"),
        ("2026-05-31 25:00", "out of range"),
        ("61191.5", "neither"),
        ("2026-05-31 10.30", "not a time"),
        ("2026-05-31+09:00", "not a time"),
        ("2026-05-31 10:00-10:10", "not a time"),
        ("2026151.100000", "neither"),
        ("10:30", "has no date"),
        ("soon", "not a time"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(cell, message):
    with pytest.raises(ValueError, match=message):
        DateReader(ReadOptions(zone=ZoneInfo("Europe/Berlin"))).seconds(cell)


@pytest.mark.parametrize("cell", ["20,5", "20.5", 20.5, "0:20:30", "1230 s", "1 230 s", "PT20M30S"])
def test_durations_in_a_column_of_minutes(cell):
    assert NumberReader(None).duration(cell, 60) == 1230


def test_a_mark_before_three_digits_needs_evidence():
    with pytest.raises(ValueError, match="--decimal"):
        NumberReader(None).number("1.200")
    assert NumberReader(None, ["15,5"]).number("1.200") == 1200
    assert NumberReader("point").number("1.200") == 1.2


@pytest.mark.parametrize("decimal", [None, "point", "comma"])
@pytest.mark.parametrize("cell", ["1,2,3", "1.2.3", "12,34.5", "1.23,4"])
def test_marks_that_group_no_thousands_are_refused(decimal, cell):
    with pytest.raises(ValueError, match="not a number"):
        NumberReader(decimal).number(cell)
