import csv
import io

import pytest

from relaysched.events.times import iso
from relaysched.scheduler.queries import current_plan
from relaysched.views.exports import plan_as_csv
from relaysched.views.simple_schedule import plan_as_simple_schedule
from tests.builders import T0, Network, cancel, outage, release, spans_of, task

FOREIGN = """<?xml version="1.0" encoding="UTF-8"?>
<s:simpleSchedule xmlns:s="urn:ccsds:schema:cssm:1.0.0">
  <s:scheduledPackage scheduledPackageId="p1" user="Tern" originatingRequestId="dump">
    <s:scheduledActivity activityStatus="COMMITTED" apertureRef="Ridge" beginningOfActivity="2028-064T08:30:00.000Z"
      beginningOfTrack="2028-064T09:00:00.000Z" endOfTrack="2028-064T10:00:00Z" endOfActivity="2028-064T10:15:00Z"/>
  </s:scheduledPackage>
  <s:scheduledPackage scheduledPackageId="p2" user="Skua">
    <s:scheduledActivity activityStatus="TENTATIVE" apertureRef="Vale"
      beginningOfTrack="2028-064T12:00:00" endOfTrack="2028-064T12:10:00"/>
  </s:scheduledPackage>
  <s:scheduledPackage scheduledPackageId="p3" user="UNALLOCATED">
    <s:scheduledActivity activityStatus="AVAILABLE" apertureRef="Vale"
      beginningOfTrack="2028-064T13:00:00Z" endOfTrack="2028-064T14:00:00Z"/>
    <s:scheduledActivity activityStatus="UNAVAILABLE" apertureRef="Vale"
      beginningOfTrack="2028-064T14:00:00Z" endOfTrack="2028-064T15:00:00Z"/>
  </s:scheduledPackage>
</s:simpleSchedule>
"""
EXPORTS = {"json": lambda plan: plan.model_dump_json(), "csv": plan_as_csv, "xml": plan_as_simple_schedule}
ODD_NAMES = [
    "=1+1",
    "'=1+1",
    " a",
    "a",
    "a\r\nb",
    "007",
    "cafe\u0301",
    "x\xa0y\x1b\x00",
    '<&">;|',
    "#1",
    '="q"',
    "\t",
    " ",
]


def test_another_agencys_schedule(read):
    down, dump, skua = read(FOREIGN)
    assert (down.type, down.antenna, iso(down.start)) == ("antenna_outage", "Vale", "2028-03-04T14:00:00Z")
    assert (dump.task.id, dump.task.spacecraft, dump.task.setup_s, dump.task.teardown_s) == ("dump", "Tern", 1800, 900)
    assert [(p.antenna, iso(p.start), p.end - p.start) for p in dump.task.pieces] == [
        ("Ridge", "2028-03-04T09:00:00Z", 3600)
    ]
    assert (skua.task.id, skua.task.duration_s, skua.task.antennas) == ("p2", 600, ("Vale",))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (' user="Skua"', "", "package 'p2': user: missing"),
        ("2028-064T12:10", "2028-400T12:10", "package 'p2': endOfTrack: 2028 has no day 400"),
        ("TENTATIVE", "MAYBE", "activityStatus: 'MAYBE'"),
        ("</s:simpleSchedule>", "", "not usable XML"),
        ("?>\n", '?><!DOCTYPE a [<!ENTITY b "c">]>', "not usable XML"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_place(refusal, old, new, cause):
    assert cause in refusal(FOREIGN.replace(old, new))


def test_a_table_of_bookings(read, refusal, caplog):
    table = """Booking,Station,Beam,Satellite,Start,End,Status,Priority
split,Ridge,2,Tern,2028-03-04 11:00,2028-03-04 11:05,Confirmed,3
gone,Ridge,,Skua,2028-03-04 10:00,2028-03-04 10:10,Cancelled,
split,Vale,,Tern,2028-03-04 09:00,2028-03-04 09:10,Confirmed,
"""
    (event,) = read(table, kind="bookings")
    assert [(piece.antenna, piece.beam) for piece in event.task.pieces] == [("Vale", None), ("Ridge", 2)]
    assert (event.task.duration_s, event.task.priority, iso(event.task.latest)) == (900, 3, "2028-03-04T11:05:00Z")
    assert "left out: 1 cancelled" in caplog.text
    assert "differ in spacecraft" in refusal(table.replace("Vale,,Tern", "Vale,,Skua"), kind="bookings")
    assert "line 3: status: 'maybe'" in refusal(table.replace("Cancelled", "Maybe"), kind="bookings")


@pytest.mark.parametrize("form", EXPORTS)
def test_odd_names_come_back_as_they_were(read, form):
    tasks = [task(name, 50, on=[(name, 100, 150)]) for name in ODD_NAMES]
    events = read(EXPORTS[form](current_plan(Network(*tasks).engine)))
    names = [(event.task.id, event.task.spacecraft, event.task.pieces[0].antenna) for event in events]
    assert names == [(name, name, name) for name in ODD_NAMES]


@pytest.mark.parametrize("form", EXPORTS)
def test_a_plan_as_windows(read, refusal, form):
    text = EXPORTS[form](current_plan(Network(task("a", 50, on=[("@A", 100, 150)]), task("waits", 5, on=[])).engine))
    assert spans_of(read(text, kind="windows")[0].windows) == [("@A", 100, 150)]
    assert "a schedule gives bookings" in refusal(text, kind="tasks")


def test_what_is_edited_in_plan_csv_counts(read):
    text = plan_as_csv(current_plan(Network(task("=old", 50, on=[("@A", 100, 150)])).engine))
    (event,) = read(text.replace('"\'=old"', '"new"', 1).replace(",1.0,", ",4,"))
    assert (event.task.id, event.task.spacecraft, event.task.priority) == ("new", "=old", 4)


def test_a_plan_csv_of_twelve_columns(read, caplog):
    plan = current_plan(Network(task("=1", 50, on=[("@A", 100, 150)]), task("waits", 5, on=[])).engine)
    text = io.StringIO()
    csv.writer(text).writerows(row[:12] for row in csv.reader(io.StringIO(plan_as_csv(plan))))
    (event,) = read(text.getvalue())
    assert (event.task.id, spans_of(event.task.pieces)) == ("=1", [("@A", 100, 150)])
    assert "1 with neither a booking nor a request" in caplog.text


def test_booked_tasks_come_first_and_cancelled_ones_not_at_all(read):
    events = (
        release(("A", 100, 200)),
        outage("B", 5, 9),
        task("waits", 500),
        task("gone", 9),
        cancel("gone"),
        task("has", 60),
    )
    down, *arrivals = read(EXPORTS["json"](current_plan(Network(*events).engine)))
    assert (down.antenna, [event.task.id for event in arrivals]) == ("B", ["has", "waits"])


def test_only_the_rest_of_a_task_that_has_begun_is_taken(read):
    network = Network(task("half", 100, on=[("A", 100, 140), ("A", 300, 360)]), task("done", 50, on=[("B", 100, 150)]))
    (event,) = read(EXPORTS["json"](current_plan(network.engine)), now=lambda: T0 + 200)
    assert (event.task.id, event.task.duration_s, spans_of(event.task.pieces)) == ("half", 60, [("A", 300, 360)])


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Start,BOT,EOT,End", "2028-064T23:15,2028-065T00:00,2028-065T01:00,2028-065T01:15"),
        ("Day,BOA,BOT,EOT,EOA,Duration (h)", "2028-064,23:15,00:00,01:00,01:15,2"),
        ("Activity start,Start,End,Teardown (min)", "2028-064T23:15,2028-065T00:00,2028-065T01:00,15"),
    ],
)
def test_a_track_within_its_set_up_and_teardown(read, refusal, headers, cells):
    table = f"antenna,spacecraft,{headers}\nRidge,Tern,{cells}"
    (event,) = read(table, kind="bookings")
    (piece,) = event.task.pieces
    assert (iso(piece.start), piece.end - piece.start) == ("2028-03-05T00:00:00Z", 3600)
    assert (event.task.setup_s, event.task.teardown_s) == (2700, 900)
    assert "setup_s is 60, but" in refusal(table.replace("antenna,", "setup_s,antenna,").replace("Ridge", "60,Ridge"))


@pytest.mark.parametrize("form", EXPORTS)
def test_a_transfer_with_preferred_antennas_comes_back(read, form):
    plan = current_plan(Network(task("dump", 50, on=[("A", 100, 150)])).engine)
    (booked,) = plan.tasks
    pieces = (booked.pieces[0].model_copy(update={"offset_bytes": 0, "length_bytes": 5000}),)
    changes = {"prefer": ("B", "A"), "volume_bytes": 5000, "rate_bps": 800, "pieces": pieces}
    (event,) = read(EXPORTS[form](plan.model_copy(update={"tasks": (booked.model_copy(update=changes),)})))
    assert (event.task.prefer, event.task.volume_bytes) == (("B", "A"), 5000)
    assert spans_of(event.task.pieces) == [("A", 100, 150)]
