"""No zone that a file states is ignored. Every table here means 09:00 to 09:10 UTC."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from relaysched.events.times import iso
from relaysched.sources.values.zones import parse_zone
from tests.sources.workbooks import xlsx

PASS = ["Ridge Tern 04T09:00:00 04T09:10:00"]
TOKYO, DENVER = ZoneInfo("Asia/Tokyo"), ZoneInfo("America/Denver")
SPAN = "2028-03-04 18:00,2028-03-04 18:10"
TABLE = f"antenna,spacecraft,AOS,LOS\nRidge,Tern,{SPAN}\n"
IN_UTC = TABLE.replace("18:", "09:")
REPORT = "Satellite: Tern\nStation: Ridge\n{}\nAOS    LOS\n2028-03-04 18:00    2028-03-04 18:10\n{}\n"


def table(headers, cells):
    return f"antenna,spacecraft,{headers}\nRidge,Tern,{cells}\n"


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("AOS (UTC+9),LOS", SPAN),
        ("AOS,LOS [Asia/Tokyo]", SPAN),
        ("AOS GMT+9,LOS", SPAN),
        ("AOS (+09:00),duration (min)", "2028-03-04 18:00,10"),
        ("AOS (TAI),LOS", "2028-03-04 09:00:37,2028-03-04 09:10:37"),
        ("AOS (DD/MM/YYYY hh:mm UTC+9),LOS", "04/03/2028 18:00,04/03/2028 18:10"),
        ("AOS,TCA (UTC+9),LOS", "2028-03-04 18:00,2028-03-04 18:05,2028-03-04 18:10"),
        ("Date (UTC−10),AOS,LOS", "2028-03-03,23:00,23:10"),
        ("Date (DD/MM/YYYY),AOS (hh:mm UTC+5:30),LOS", "04/03/2028,14:30,14:40"),
        ("Date,AOS,LOS", "2028-03-04,18:00+09:00,18:10"),
        ("AOS,LOS", "2028-03-04T18:00+09:00,2028-03-04 18:10"),
        ("AOS,LOS", "2028-03-04 18:00 +0900 (JST),2028-03-04 18:10 +0900 (JST)"),
        ("AOS (UTC+9),LOS,Zone", f"{SPAN},north"),
        ("AOS,LOS,Station time zone", f"{SPAN},Asia/Tokyo"),
        ("AOS,LOS,UTC offset (h)", "2028-03-04 14:30,2028-03-04 14:40,5.5"),
        ("AOS (local),LOS (local),TZ", f"{SPAN},UTC+9"),
        ("AOS (UTC+9),LOS (UTC)", "2028-03-04 18:00,2028-03-04 09:10"),
    ],
)
def test_a_zone_in_any_column(windows, headers, cells):
    assert windows(table(headers, cells)) == PASS


@pytest.mark.parametrize(
    "line",
    [
        "Time zone: UTC+9",
        "Timezone:,Asia/Tokyo",
        "# tz=+09:00",
        "All times are GMT +9.",
        "Passes for week 9 (UTC+09:00)",
        "Local time (JST = UTC+9)",
        "UTC offset: +9",
        "Zone: +0900",
        "时区：UTC+9",
    ],
)
def test_a_zone_in_a_title_or_a_footnote(windows, line):
    said = []
    assert windows(f"{line}\n{TABLE}", tell=said.append) == windows(f"{TABLE}{line}\n") == PASS
    assert "times are read in" in said[0]
    assert windows(f"{line}\n{TABLE}", zone=DENVER) == PASS
    assert windows(REPORT.format(line, "")) == windows(REPORT.format("", line)) == PASS


def test_each_section_keeps_the_zone_above_it(windows):
    sections = f"Time zone: UTC+9\n{TABLE}Time zone: UTC+1\n{TABLE.replace('18:', '10:')}"
    assert windows(sections) == PASS * 2


def test_a_time_scale_in_a_title(windows):
    assert windows("Time system: GPS\n" + table("AOS,LOS", "2028-03-04 09:00:18,2028-03-04 09:10:18")) == PASS


def test_a_zone_in_a_sheets_name_its_notes_or_a_cells_format(windows):
    def name_the_sheet(sheet):
        sheet.title = "Passes (UTC+9)"

    def add_notes(sheet):
        sheet.parent.create_sheet("Read me").append(["All times in Asia/Tokyo"])

    def format_the_times(sheet):
        for cell in sheet[2][2:]:
            cell.value, cell.number_format = datetime.fromisoformat(cell.value), 'yyyy-mm-dd hh:mm "UTC+9"'

    rows = [line.split(",") for line in TABLE.splitlines()]
    for change in (name_the_sheet, add_notes, format_the_times):
        assert windows(xlsx(rows, change)) == PASS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("AOS,LOS", "2028-03-04 18:00 JST,2028-03-04 18:10 JST"), "'JST' is an abbreviation"),
        (table("aos_jst,los_jst", SPAN), "'JST' is an abbreviation"),
        (table("AOS (local),LOS", SPAN), "the times are local"),
        (table("Date (local),AOS,LOS", "2028-03-04,18:00,18:10"), "the times are local"),
        ("All times JST\n" + TABLE, "'JST' is an abbreviation"),
        ("Times are local\n" + TABLE, "the times are local"),
        ("Times in Osaka time\n" + TABLE, "Osaka time"),
        ("Time zone: Osaka, Sapporo\n" + TABLE, "'Osaka'"),
        ("Local is UTC+9, the log is in UTC\n" + TABLE, "several time zones"),
        ("Times shown in station local\n" + TABLE, "the times are local"),
        ("Zone: (UTC+09:00) Osaka, Sapporo\n" + TABLE, "summer"),
        (table("AOS,LOS,Notes", f"{SPAN},times in UTC+9"), "times in UTC+9"),
        (table("AOS local time,LOS local time", SPAN), "the times are local"),
        (table("AOS,LOS", "Sat Mar  4 18:00:00 JST 2028,Sat Mar  4 18:10:00 JST 2028"), "'JST' is an abbreviation"),
        ("Printed 2028-03-01 12:00 JST\n" + TABLE, "has a time in JST"),
    ],
)
def test_an_unclear_zone_is_named_once_and_the_option_settles_it(windows, refusal, text, cause):
    message = refusal(text + text.splitlines()[-1])
    assert cause in message
    assert message.count("--timezone") == 1
    assert windows(text, zone=TOKYO) == windows(text, zone=parse_zone("+09:00")) == PASS


def test_an_abbreviation_must_fit_the_option_and_settles_a_repeated_hour(windows, refusal):
    repeated = table("AOS,LOS", "2028-11-05 01:50 MDT,2028-11-05 01:10 MST")
    assert windows(repeated, zone=DENVER) == ["Ridge Tern 05T07:50:00 05T08:10:00"]
    assert "is marked MDT, but Asia/Tokyo is not on MDT" in refusal(repeated, zone=TOKYO)


@pytest.mark.parametrize(
    "title",
    [
        "Contacts of HST and CAT-2",
        "Printed 2028-03-01 12:00 UTC",
        "Access Times",
        "WEST antenna, TEST run",
        "UTC-2028",
        "Local time of ascending node 10:30",
    ],
)
def test_a_title_that_names_no_zone_changes_nothing(windows, caplog, title):
    assert windows(f"{title}\n{IN_UTC}") == windows(f"{title}\n{TABLE}", zone=TOKYO) == PASS
    assert not caplog.text


def test_zones_that_disagree_are_never_passed_over_in_silence(windows, refusal, caplog):
    assert windows("Time zone: UTC+9\n" + IN_UTC.replace("AOS", "AOS (UTC)")) == PASS
    assert "names UTC+09:00, but the columns' own zone is used" in caplog.text
    assert windows(IN_UTC + "Ridge,Tern,2028-03-04T18:00+09:00,2028-03-04T18:10+09:00") == PASS * 2
    assert "is taken as UTC, though other times are in UTC+09:00" in caplog.text
    assert "different zones" in refusal(table("Date (UTC+9),AOS (UTC),LOS", "2028-03-04,09:00,09:10"))


def test_a_night_with_a_clock_change_is_as_long_as_it_is(windows):
    night = table("Date,AOS,LOS", "2028-03-11,23:00,04:00")
    assert windows(night, zone=DENVER) == ["Ridge Tern 12T06:00:00 12T10:00:00"]


def test_spans_in_a_cell_and_logs_follow_the_stated_zone(read):
    task = 'id,spacecraft,earliest (UTC+9),latest,duration_s,windows\na,Tern,2028-03-04,2028-03-05,60,"Ridge,{}"'
    (event,) = read(task.format(SPAN))
    assert iso(event.task.windows[0].start) == "2028-03-04T09:00:00Z"
    (event,) = read('# All times UTC+9\n{"type": "task_cancel", "task_id": "a", "at": "2028-03-04 18:00"}')
    assert iso(event.at) == "2028-03-04T09:00:00Z"
    order = {"id": "a", "spacecraft": "T", "earliest": "2028-03-04 18:00", "duration_s": 60, "every_s": 86_400}
    (event,) = read(json.dumps({"type": "series", "series": order | {"timezone": "Asia/Tokyo"}}))
    assert iso(event.series.earliest) == "2028-03-04T09:00:00Z"
