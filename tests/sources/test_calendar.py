"""Outages that repeat, and standing orders with a daily window, as rows."""

from zoneinfo import ZoneInfo

import pytest

from relaysched.cli.assignments import fields_from
from relaysched.events.times import iso
from relaysched.sources.values.read_options import ReadOptions

BERLIN = ZoneInfo("Europe/Berlin")
START, END = "2028-03-04 02:00", "2028-03-04 04:00"


@pytest.mark.parametrize(
    ("table", "until"),
    [
        (f"antenna,start,end,every (h)\nRidge,{START},{END},24", None),
        (f"antenna,from,until,every\nRidge,{START},{END},day", None),
        (f"antenna,start,end,repeat,until\nRidge,{START},{END},daily,2028-03-09 12:00", "2028-03-09T12:00:00Z"),
        (f"antenna,start,duration,every,until\nRidge,{START},2 h,1 d,2028-03-09", "2028-03-09T23:59:59Z"),
        (f"type,antenna,start,end,every_s,until\noutage,Ridge,{START},{END},86400,", None),
        (f"type,antenna,start (UTC),end,every,until\nrestore,Ridge,{START},{END},1d,{END}", "2028-03-04T04:00:00Z"),
    ],
)
def test_an_outage_repeats(read, table, until):
    (event,) = read(table)
    assert (iso(event.start), event.end - event.start, event.every_s) == ("2028-03-04T02:00:00Z", 7200, 86_400)
    assert (event.until and iso(event.until)) == until


def test_single_and_repeating_outages_share_a_table(read, refusal, caplog):
    table = f"antenna,start,end,every,until\nRidge,{START},{END},weekly,\nVale,{START},{END},once,"
    assert [event.every_s for event in read(table, zone=BERLIN)] == [7 * 86_400, None]
    assert "line 2: the outage repeats at the same time in UTC" in caplog.text
    assert "line 3: until ends the repeats" in refusal(table + END)


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("earliest,until,between", "2028-03-24,2028-03-28 08:00,06:00-08:00"),
        ("earliest,latest,every,between", "2028-03-23 07:00,2028-03-28 08:00,daily,6:00 AM to 8:00 AM"),
        ("earliest,latest,every (d),window (h)", "2028-03-24 06:00,2028-03-28 08:00,1,2"),
        ("start,end,every,until", "2028-03-24 06:00,2028-03-24 08:00,1 d,2028-03-28 08:00"),
    ],
)
def test_daily_between_six_and_eight_in_local_time(read, headers, cells):
    table = f"id,spacecraft,duration_s,{headers}\nmorning,Tern,600,{cells}"
    in_a_column = table.replace("id,", "timezone,id,").replace("morning", "Europe/Berlin,morning")
    (event,) = read(table, zone=BERLIN)
    assert [event] == read("All times Europe/Berlin\n" + table) == read(in_a_column, zone=ZoneInfo("Asia/Tokyo"))
    order = event.series
    assert (iso(order.earliest), iso(order.latest)) == ("2028-03-24T05:00:00Z", "2028-03-28T06:00:00Z")
    assert (order.every_s, order.window_s, order.timezone) == (86_400, 7200, "Europe/Berlin")
    assert read(table)[0].series.timezone is None


def test_a_window_over_midnight_and_one_that_is_mistyped(read, refusal):
    table = "id,spacecraft,duration_s,earliest,between\nnight,Tern,600,2028-03-24,"
    order = read(table + "22:00–02:00")[0].series
    assert (iso(order.earliest), order.window_s, order.latest) == ("2028-03-24T22:00:00Z", 4 * 3600, None)
    assert "between: '6 to 8' is not two times of day" in refusal(table + "6 to 8")


def test_only_a_series_in_local_time_gets_the_zone(read):
    table = (
        "id,spacecraft,earliest,until,duration_s,every\na,T,2028-03-04,2028-03-09,60,1 d\nb,T,2028-03-04,2028-03-09,60,"
    )
    order, single = read(table, zone=BERLIN)
    assert (order.series.timezone, iso(single.task.latest)) == ("Europe/Berlin", "2028-03-08T23:00:00Z")
    assert read(table.replace("earliest", "earliest (UTC)"), zone=BERLIN)[0].series.timezone is None


def test_the_same_fields_can_be_typed():
    given = {"window": "2h", "every": "daily", "timezone": "Asia/Tokyo", "prefer": "Vale; Ridge", "until": "+1d"}
    assert fields_from(given, 0, ReadOptions(zone=BERLIN), of_series=True) == {
        "window_s": 7200,
        "every_s": 86_400,
        "timezone": "Asia/Tokyo",
        "prefer": ["Vale", "Ridge"],
        "latest": 86_400,
    }
    assert fields_from({"every": "1d"}, 0, ReadOptions(zone=BERLIN), of_series=True) == {"every_s": 86_400}
