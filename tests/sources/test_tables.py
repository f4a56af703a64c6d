import json

import pytest

from relaysched.events.times import iso

MARCH_4 = 1_835_740_800
SPAN, SHOWN = "2028-03-04 09:00,2028-03-04 09:10", "04T09:00:00 04T09:10:00"
WINDOWS = f"antenna,spacecraft,start,end\nRidge,Tern,{SPAN}\n"
SCHEDULE = f"id,antenna,spacecraft,start,end\nold,Ridge,Tern,{SPAN}\n"
TASK = "id,spacecraft,earliest,latest,{}\nscan,Tern,2028-03-04 09:00,2028-03-05 09:00,{}\n"


def wire(event):
    return json.loads(event.to_json())


@pytest.mark.parametrize(
    ("table", "missing"),
    [
        (f"Station,AOS,LOS\nRidge,{SPAN}", ["spacecraft"]),
        (f"Ground Station,Start,End,Max El (deg)\nRidge,{SPAN},40", ["spacecraft"]),
        (f"Station,AOS,LOS,Sunlit\nRidge,{SPAN},yes", ["spacecraft"]),
        (f"satellite,start,end\nTern,{SPAN}", ["antenna"]),
        (f"pass,aos_utc,los_utc,duration_min,max_el_deg\n1,{SPAN},10,40", ["antenna", "spacecraft"]),
        ("Rise Time,Duration (min)\n2028-03-04 09:00,10", ["antenna", "spacecraft"]),
        ("Sat     AOS                 LOS\nTern    2028-03-04 09:00    2028-03-04 09:10", ["antenna"]),
    ],
)
def test_a_list_of_passes_asks_for_the_names_that_it_lacks(windows, refusal, table, missing):
    assert refusal(table).endswith("give " + " and ".join(f"--{name} NAME" for name in missing))
    assert windows(table, antennas=("Ridge",), spacecraft=("Tern",)) == [f"Ridge Tern {SHOWN}"]


def test_a_date_beside_clock_times(windows):
    table = "Date,Station,Satellite,AOS,LOS\n04.03.2028,Ridge,Tern,23:55,00:05:30"
    assert windows(table) == ["Ridge Tern 04T23:55:00 05T00:05:30"]


@pytest.mark.parametrize(
    ("table", "kinds"),
    [
        (SCHEDULE, "--as bookings or --as windows"),
        (f"antenna,spacecraft,start,end,status\nRidge,Tern,{SPAN},confirmed", "--as bookings or --as windows"),
        (f"id,station,satellite,aos,los,duration_s\n1,Ridge,Tern,{SPAN},600", "--as bookings or --as windows"),
        (f"start,end\n{SPAN}", "--as windows or --as outages"),
    ],
)
def test_a_table_that_could_be_two_things_names_the_option(refusal, table, kinds):
    assert refusal(table).endswith(kinds)


def test_the_option_settles_only_the_tables_in_doubt(read):
    assert read(SCHEDULE, kind="windows") == read(WINDOWS)
    outage = f"antenna,from,until\nRidge,{SPAN}"
    events = read(SCHEDULE, TASK.format("duration_s", 60), WINDOWS, outage, kind="bookings")
    assert [event.type for event in events] == ["window_release", "antenna_outage", "task_arrival", "task_arrival"]
    assert [event.task.pieces is None for event in events[2:]] == [True, False]
    assert read(WINDOWS, kind="bookings")[0].task.id == "Tern-Ridge-20280304T090000Z"
    assert read(WINDOWS, kind="outages") == read(outage)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("start (s),end (s)", "32400,33000"),
        ("start (s),end (s)", "32 400,33000 s"),
        ("start_min,end_min", "540,550"),
        ("start,end", "32400,33000"),
    ],
)
def test_elapsed_times_need_an_epoch(windows, refusal, header, cells):
    table = f"antenna,spacecraft,{header}\nRidge,Tern,{cells}"
    assert "--epoch" in refusal(table)
    assert windows(table, epoch=MARCH_4) == [f"Ridge Tern {SHOWN}"]


def test_seconds_since_1970_need_none(windows):
    table = f"antenna,spacecraft,start (s),end (s)\nRidge,Tern,{MARCH_4 + 32400},{MARCH_4 + 33000}"
    assert windows(table) == [f"Ridge Tern {SHOWN}"]


def test_two_spellings_of_an_antenna_get_a_warning(read, caplog):
    read(WINDOWS + f"Ridge 2,Tern,{SPAN}")
    assert not caplog.text
    read(WINDOWS + f"Ridge 2,Tern,{SPAN}", f"antenna,start,end\nRIDGE-2,{SPAN}")
    assert "file1, line 2: 'RIDGE-2' and 'Ridge 2' count as two antennas" in caplog.text


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        ("Volume (GB),Rate (Mbps)", "1.5,300", {"volume_bytes": 1_500_000_000, "rate_bps": 3e8}),
        ("volume_bytes,rate_bps", "2 MiB,2 MB/s", {"volume_bytes": 2 * 2**20, "rate_bps": 16e6}),
        ("Volume (Gb),service", "8,Ka", {"volume_bytes": 10**9, "service": "Ka"}),
        (
            "duration_s,customer,pinned,protected",
            "60,Acme,yes,x",
            {"customer": "Acme", "pinned": True, "protected": True},
        ),
    ],
)
def test_the_fields_of_a_task(read, headers, cells, expected):
    assert wire(read(TASK.format(headers, cells))[0])["task"].items() >= expected.items()


@pytest.mark.parametrize(
    "cell",
    [
        "Old 1, 4 Mar 2028 09:00, 4 Mar 2028 09:10, 2",
        "Old 1 2028-03-04T09:00Z/2028-03-04T09:10Z 2;",
        '[{""antenna"": ""Old 1"", ""start"": ""2028-03-04T09:00Z"", ""end"": ""2028-03-04T09:10Z"", ""beam"": 2}]',
    ],
)
def test_pieces_in_a_cell(read, cell):
    (event,) = read(TASK.format("duration_s,pieces", f'600,"{cell}"'), renames={"Old 1": "Ridge"})
    expected = {"antenna": "Ridge", "start": "2028-03-04T09:00:00Z", "end": "2028-03-04T09:10:00Z", "beam": 2}
    assert wire(event)["task"]["pieces"] == [expected]


def test_rows_carry_every_type_of_event(read):
    table = f"""type,id,spacecraft,antenna,start,end,duration (min),priority,every (h),delivered (min),may_displace
,scan,Tern,,{SPAN},5,,,,
emergency,help,Tern,Ridge,{SPAN},1,,,,scan
Task Update,scan,Tern,,{SPAN},6,2,,,
change,scan,,,,,7,null,,,
report,scan,,,2028-03-04 09:00,,,,,2,
cancel,scan,Tern,,{SPAN},5,,,,
series,daily,Tern,,2028-03-04,,20,,8,,
series_cancel,daily,,,,,,,,,
outage,,,Ridge,{SPAN},,,,,
restore,,,Ridge,{SPAN},,,,,
window_revoke,,Tern,Ridge,{SPAN},,,,,
"""
    events = {event.type: wire(event) for event in read(table)}
    assert len(events) == 11
    assert (events["emergency"]["may_displace"], events["emergency"]["task"]["antennas"]) == (["scan"], ["Ridge"])
    assert events["task_change"]["set"] == {"duration_s": 420, "priority": None}
    assert (events["service_report"]["delivered_s"], events["service_report"]["start"]) == (120, "2028-03-04T09:00:00Z")
    assert events["task_cancel"] == {"type": "task_cancel", "task_id": "scan"}
    assert (events["series"]["series"]["every_s"], events["series_cancel"]["series_id"]) == (28_800, "daily")


def test_tables_of_one_type_need_no_column_for_it(read):
    (report,) = read("task_id,start,Delivered (MB)\nscan,2028-03-04 09:00,2.5")
    (order,) = read("id,spacecraft,earliest,duration_s,every_s,min_gap (h)\ndaily,Tern,2028-03-04,60,28800,5")
    assert (report.delivered_bytes, order.series.min_gap_s) == (2_500_000, 18_000)


def test_rows_about_a_task_come_after_it(read):
    arrival = {"at": "2028-03-04T08:00:00Z"} | wire(read(TASK.format("duration_s", 60))[0])
    rows = "type,id,start,delivered_s\nreport,scan,2028-03-04 09:00,30\ncancel,scan,,"
    events = read(rows, json.dumps(arrival), log=True)
    assert [(event.type, iso(event.at)[11:19]) for event in events] == [
        ("task_arrival", "08:00:00"),
        ("task_cancel", "08:00:00"),
        ("service_report", "09:00:30"),
    ]


def test_an_id_that_starts_with_a_hash_is_no_comment(read):
    events = read("id,type\n#12,cancel\n# agreed by phone, 4 March\n#checked\n13,cancel")
    assert [event.task_id for event in events] == ["#12", "13"]


def test_an_outage_that_is_declared_again_is_no_repeat(read):
    rows = "".join(f"{kind},Ridge,{SPAN}\n" for kind in ("outage", "restore", "outage"))
    assert len({event.id for event in read("type,antenna,start,end\n" + rows, log=True)}) == 3


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("antenna,spacecraft,start\nRidge,Tern,2028-03-04", "a table of windows also needs the columns: end"),
        (TASK.format("duration_s,status", "60,cancelled"), "'status' means nothing in a table of tasks"),
        (TASK.format("Volume (Mbps)", "60"), "unknown unit 'Mbps'"),
        (TASK.format("duration_s,pieces", "60,Ridge"), "pieces: 'Ridge' is not of the form"),
        ("task,start,delivered\nscan,2028-03-04,5", "may be time or data"),
        pytest.param(TASK.format("duration_s", "9" * 400), "is not a number", id="endless digits"),
        ("id,spacecraft,earliest,duration_s,between\na,T,9999-12-31 23:59,60,06:00-08:00", "is out of range"),
        ("type,id\ncancel,", "line 2: id: empty"),
        ("type,id\ncancle,scan", "unknown event type 'cancle'"),
        (f"type,id,antenna,spacecraft,start,end\n,a,Ridge,Tern,{SPAN}", "type: empty"),
    ],
)
def test_a_refusal_names_the_cause(refusal, table, cause):
    assert cause in refusal(table)


@pytest.mark.parametrize(
    ("unit", "start", "end"),
    [
        ("", "2028064090000", "2028064091000"),
        ("", "20280640900", "20280640910"),
        ("", "202803040900", "202803040910"),
        ("(YYMMDDhhmm)", "2803040900", "2803040910"),
        ("(YYDDDHHMMSS UTC+1)", "28064100000", "28064101000"),
    ],
)
def test_times_as_digits_alone(windows, unit, start, end):
    assert windows(f"antenna,spacecraft,start {unit},end\nRidge,Tern,{start},{end}") == [f"Ridge Tern {SHOWN}"]


@pytest.mark.parametrize("cells", ["2803040900,2803040910", "280304090000,280304091000", "28064.375,28064.382"])
def test_digits_that_may_be_a_count_or_a_date_are_refused(refusal, cells):
    assert "may be a count or a date as YY" in refusal(f"antenna,spacecraft,start,end\nRidge,Tern,{cells}")


def test_a_count_that_looks_like_a_date_stays_a_count(read):
    def start_of(text):
        return read(text)[0].start

    assert start_of("antenna,start,end\nRidge,2028030409,2028034009") == 2_028_030_409
    assert start_of("antenna,start (unix),end\nRidge,2028030409,2028030419") == 2_028_030_409
    assert start_of('{"type": "antenna_outage", "antenna": "A", "start": 2028030409, "end": 2028030419}') == 2028030409
    assert start_of("antenna,start,end\nRidge,2028030409,2028030419") == MARCH_4 + 9 * 3600


def test_preferred_antennas_keep_their_order(read):
    (event,) = read(TASK.format("duration_s,Preferred antennas", "60,Vale; Old"), renames={"Old": "Ridge"})
    assert event.task.prefer == ("Vale", "Ridge")


@pytest.mark.parametrize(
    "write",
    [
        json.dumps,
        lambda rows: "\n".join(map(json.dumps, rows)),
        lambda rows: json.dumps({"count": 2, "contacts": rows}, indent=1),
        lambda rows: json.dumps([row | {"station": {"name": row["station"]}} for row in rows]),
    ],
    ids=["array", "lines", "within an object", "nested"],
)
def test_json_that_holds_a_table(read, refusal, write):
    rows = [
        {"station": name, "satelliteName": "Tern", "startTime": "2028-03-04 09:00", "endTime": "2028-03-04 09:10"}
        for name in ("Ridge", "Vale")
    ]
    assert read(write(rows)) == read(WINDOWS + f"Vale,Tern,{SPAN}")
    assert "object 2: endTime: empty" in refusal(write([rows[0], rows[1] | {"endTime": None}]))


def test_json_of_tasks_and_of_events_that_lack_a_type(read, refusal):
    row = {"id": 7, "spacecraft": "Tern", "earliest": "2028-03-04 09:00", "latest": "2028-03-05", "duration_s": 60}
    (event,) = read(json.dumps({"timezone": "UTC+9", "tasks": [row | {"antennas": [14, "B"], "splittable": False}]}))
    assert (event.task.id, event.task.antennas, event.task.splittable) == ("7", ("14", "B"), False)
    assert event.task.earliest == MARCH_4
    assert "type: missing" in refusal(json.dumps({"task": row}))


def test_a_row_of_units_a_row_of_totals_and_fences(windows, refusal, caplog):
    table = "antenna,spacecraft,start,duration\n-,,UTC+9,[min]\nRidge,Tern,2028-03-04 18:00,10\nTotal,,,10"
    assert windows(table) == windows(f"```csv\n{table}\n```\n") == [f"Ridge Tern {SHOWN}"]
    assert "line 4: a row of totals" in caplog.text
    assert "line 2" in refusal(table.replace("duration", "duration_s"))
