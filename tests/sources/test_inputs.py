import gzip
import json
from datetime import datetime, timedelta

import openpyxl
import pytest

from harness.elements import as_tle, fleet
from relaysched.errors import BadInput
from relaysched.events.times import iso

CLEAN = """id,spacecraft,priority,earliest,latest,duration_s
scan,Ibis,3,2027-03-14T09:00:00Z,2027-03-14T10:30:00Z,750
NAME,Heron,1.5,2027-03-14T23:00:00Z,2027-03-15T01:00:00Z,1200
"""
SAVED = """Requests for week 11;;;;;
;;;;;
 Task ID ;SPACECRAFT;Priority;Earliest (UTC+1);Latest [UTC];Duration (min)
scan;Ibis ;3;14.03.2027 10:00;14.03.2027 10:30;12,5

NAME;Heron;1,5;15.03.2027 00:00;15.03.2027 01:00;20
"""
REPORT = """                                  1 Mar 2027 12:00:00
Satellite-Relay_1-To-Satellite-Ibis, Satellite-Heron:  Access Summary Report

Relay_1-To-Ibis
---------------
    Access        Start Time (UTCG)           Stop Time (UTCG)        Duration (sec)
    ------    ------------------------    ------------------------    --------------
         1     4 Mar 2027 09:00:00.250     4 Mar 2027 09:50:00.750          3000.500

Global Statistics
-----------------
Min Duration    1     4 Mar 2027 09:00:00.250     4 Mar 2027 09:50:00.750    3000.500
Total Duration                                                               3000.500

Relay_1-To-Heron
----------------
No Access Found
"""
REPORT_CSV = """"Relay_1-To-Heron"
No Access Found

"Relay_1-To-Ibis"
"Access","Start Time (UTCG)","Stop Time (UTCG)","Duration (sec)"
1,4 Mar 2027 09:00:00.250,4 Mar 2027 09:50:00.750,3000.500

Statistics
Max Duration,1,4 Mar 2027 09:00:00.250,4 Mar 2027 09:50:00.750,3000.500
"""


def test_a_clean_table_of_tasks(read):
    first, second = read(CLEAN)
    assert (first.type, iso(first.task.latest), first.task.duration_s) == ("task_arrival", "2027-03-14T10:30:00Z", 750)
    assert second.task.priority == 1.5


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("数传-1", "utf-8-sig"),
        ("数传-1", "utf-16"),
        ("数传-1", "utf-16-be"),
        ("数传-1", "gbk"),
        ("Größe", "cp1252"),
        ("Луна", "cp1251"),
    ],
)
def test_a_table_as_people_save_it(read, name, encoding):
    saved = SAVED.replace("NAME", name).replace("\n", "\r\n").encode(encoding)
    assert read(saved) == read(gzip.compress(saved)) == read(CLEAN.replace("NAME", name))


def test_an_encoding_that_cannot_be_told_needs_the_option(read):
    saved = CLEAN.replace("NAME", "ЛУНА").encode("cp1251")
    with pytest.raises(BadInput, match=r"file0, line 3: .*--encoding"):
        read(saved)
    assert read(saved, encoding="cp1251")[1].task.id == "ЛУНА"


def test_a_guessed_encoding_shows_what_it_gives(read, caplog):
    saved = CLEAN.replace("NAME", "대전").encode("cp949")
    guessed = read(saved)[1].task.id
    assert f"read as gb18030, which gives {guessed!r}" in caplog.text
    assert read(saved, encoding="cp949")[1].task.id == "대전"


def test_no_option_is_offered_for_damaged_unicode(refusal):
    saved = CLEAN.encode("utf-8-sig").replace(b"NAME", b"\xe9")
    assert "line 3: not valid utf-8; save the file again as UTF-8" in refusal(saved)


def test_a_workbook_with_several_sheets(read, tmp_path):
    book, at = openpyxl.Workbook(), datetime.fromisoformat
    book.active.append(["Read me first"])
    tasks, outages = book.create_sheet("Tasks"), book.create_sheet("Outages")
    tasks.append(["id", "spacecraft", "priority", "earliest", "latest", "duration (s)"])
    tasks.append(["scan", "Ibis", 3, at("2027-03-14 09:00"), at("2027-03-14 10:30"), timedelta(seconds=750)])
    outages.append(["Antenna", "From", "Until"])
    outages.append([14, at("2027-03-14 09:00"), at("2027-03-14 10:00")])
    book.save(tmp_path / "book.xlsx")
    down, arrival = read((tmp_path / "book.xlsx").read_bytes())
    assert arrival == read(CLEAN)[0]
    assert (down.type, down.antenna, down.end - down.start) == ("antenna_outage", "14", 3600)


def test_access_reports_and_a_table_of_windows_agree(read):
    table = "Relay-to-user windows\nantenna,spacecraft,start,end\nRelay_1,Ibis,2027-03-04 09:00:01,2027-03-04 09:50:00"
    assert read(REPORT_CSV.replace('"Access",', 'Week 9\n"Access",')) == read(table)
    assert read(REPORT) == read(REPORT_CSV) == read(REPORT_CSV.replace(",", ";")) == read(table) != []


def test_a_section_without_a_usable_title_is_reported(read):
    first = "Relay_1 sees Tern\n" + "\n".join(REPORT_CSV.split("\n")[4:6]) + "\n"
    with pytest.raises(BadInput, match="line 2: these windows name no antenna and no spacecraft"):
        read(first + REPORT_CSV)


def test_orbital_elements_are_pointed_to_their_command(read):
    with pytest.raises(BadInput, match="relaysched windows"):
        read(as_tle(fleet(1_800_000_000)[0]))


def test_options_pick_the_antenna_side_and_map_names(read):
    (window,) = read(REPORT, antenna_side="to", renames={"Relay_1": "Relay 1"})[0].windows
    assert (window.antenna, window.spacecraft) == ("Ibis", "Relay 1")


def test_optional_columns(read):
    header = "id,spacecraft,start,end,duration_s,emergency,antennas,splittable,set-up (min),Wer\n"
    (event,) = read(header + '1,S,2027-03-14 09:00,2027-03-14 10:00,60,yes,"A; B",no,2,me', columns={"wer": "-"})
    assert (event.type, event.task.antennas, event.task.splittable, event.task.setup_s) == (
        "emergency",
        ("A", "B"),
        False,
        120,
    )


def test_all_bad_rows_of_all_files_are_listed_at_once(read):
    rows = """x,S,1,05/06/2027,2027-07-01,5
y,S,1,2027-03-14,2027-03-15,
z,S,-1,2027-03-14,2027-03-15,5
w,S,1,2027-03-14,2027-03-15,5,9"""
    with pytest.raises(BadInput) as raised:
        read(CLEAN + rows, CLEAN.replace("priority", "priorty"), REPORT + "garbage", '{"type": 1}\n{oops\n', "hello")
    expected = [
        ("file0, line 4", "--date-order"),
        ("file0, line 5", "duration_s: empty"),
        ("file0, line 7", "without a header"),
        ("file0, line 6", "priority: must be greater than 0"),
        ("file1, line 1", "did you mean 'priority'"),
        ("file2, line 18", "garbage"),
        ("file3, line 2", "not valid JSON"),
        ("file3, line 1", "unknown event type"),
        ("file4", "not an event log"),
    ]
    for fault, (place, cause) in zip(raised.value.faults, expected, strict=True):
        assert place in fault
        assert cause in fault


def test_a_near_miss_of_a_spacecraft_gets_a_hint(read, caplog):
    read(REPORT, CLEAN.replace("Ibis", "IBIS"))
    assert "no window is given for 'IBIS'; did you mean 'Ibis'" in caplog.text


def test_a_log_is_sorted_takes_any_spelling_and_numbers_its_lines(read):
    early = {"type": "task_cancel", "task_id": "a", "at": "14 Mar 2027 09:00:00"}
    late = {"Type": "task_cancel", "Task ID": "b", "at": "2027-03-14T11:00:00+01:00"}
    events = read(f"{json.dumps(late)}\n\n{json.dumps(early)}", log=True)
    assert [(event.id, event.task_id, iso(event.at)[11:16]) for event in events] == [
        ("3", "a", "09:00"),
        ("1", "b", "10:00"),
    ]
    assert read(json.dumps([late, early], indent=2)) == read(f"{json.dumps(early)}\n{json.dumps(late)}")


def test_a_log_needs_at_but_a_table_is_known_ahead(read):
    with pytest.raises(BadInput, match="line 1: at: missing"):
        read('{"type": "task_cancel", "task_id": "a"}', log=True)
    events = read(CLEAN, REPORT, log=True)
    assert [event.type for event in events] == ["window_release", "task_arrival", "task_arrival"]
    assert {iso(event.at) for event in events} == {"2027-03-03T09:00:01Z"}
    assert len({event.id for event in events}) == 3


def test_accents_are_the_same_however_they_are_composed_and_an_empty_file_is_reported(read, caplog):
    assert read(CLEAN.replace("NAME", "cafe\u0301")) == read(CLEAN.replace("NAME", "caf\u00e9"))
    assert read(CLEAN.split("\n")[0]) == []
    assert "file0 holds no events" in caplog.text


@pytest.mark.parametrize(("years", "line"), [((1970, 2027, 2027), 1), ((2027, 2072, 2027), 2), ((2027, 2027, 2028), 3)])
def test_a_mistyped_year_gets_a_warning_that_names_its_line(read, caplog, years, line):
    lines = [json.dumps({"type": "task_cancel", "task_id": "a", "at": f"{year}-03-14T09:00Z"}) for year in years]
    read("\n".join(lines), log=True)
    (warning,) = caplog.messages
    assert f"file0, line {line}: at {years[line - 1]}-03-14T09:00:00Z is" in warning


def test_each_file_is_told_with_what_it_was_taken_for(read):
    said = []
    read(CLEAN, REPORT, '{"type": "task_cancel", "task_id": "a"}', tell=said.append)
    assert [line.rpartition("/")[2] for line in said] == [
        "file0: read as a table of tasks: 2 tasks",
        "file1: read as an STK report: 1 window of Relay_1 with Ibis",
        "file2: read as a log: 1 cancellation",
    ]


def test_the_events_in_a_change_set_take_any_spelling_too(read):
    down = {"Type": "antenna_outage", "antenna": "Old", "start": "14 Mar 2027 09:00", "end": "14.03.2027 10:00"}
    piece = {"antenna": "Old", "start": "2027-073T11:00", "end": "2027-073T11:10"}
    parts = [down | {"every_s": 86_400, "until": "March 20, 2027"}, {"type": "task_booking", "task_id": "a"}]
    parts[1] |= {"pieces": [piece], "replaces": [piece]}
    said = []
    (event,) = read(json.dumps({"type": "change_set", "events": parts}), renames={"Old": "New"}, tell=said.append)
    outage, booking = event.events
    assert (outage.antenna, iso(outage.end), iso(outage.until)) == (
        "New",
        "2027-03-14T10:00:00Z",
        "2027-03-20T00:00:00Z",
    )
    assert (booking.replaces[0].antenna, iso(booking.pieces[0].start)) == ("New", "2027-03-14T11:00:00Z")
    assert said[0].endswith("1 change set")
