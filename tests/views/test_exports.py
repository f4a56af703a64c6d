import csv
import io
import re

import pytest
from defusedxml.ElementTree import fromstring
from icalendar import Calendar

from relaysched.events.times import iso
from relaysched.scheduler.queries import current_plan
from relaysched.views.exports import plan_as_csv, plan_as_icalendar
from relaysched.views.simple_schedule import plan_as_simple_schedule
from tests.builders import T0, Network, cancel, task
from tests.views import plans


def plan():
    split = task("=1+1", 100, on=[("@A", 100, 150), ("@A", 300, 350)], spacecraft="-x;\nEND:VEVENT")
    return current_plan(Network(split, task(" +2", 5, on=[])).engine)


def tentative_plan():
    whole = current_plan(Network(task('1 <&"\x00\x1b\r', 50, on=[("A\x07", 100, 150)])).engine)
    pieces = (whole.tasks[0].pieces[0].model_copy(update={"beam": 2, "offset_bytes": 0}),)
    more = {"pieces": pieces, "firm_at": T0 + 60, "customer": "@home", "service": "Ku"}
    return whole.model_copy(update={"tasks": (whole.tasks[0].model_copy(update=more),)})


def calendar_events(*arguments):
    return Calendar.from_ical(plan_as_icalendar(*arguments)).walk("VEVENT")


def test_csv_has_a_row_per_piece_and_no_formula():
    rows = list(csv.DictReader(io.StringIO(plan_as_csv(plan()).lstrip("\ufeff"))))
    assert [(row["task"], row["antenna"], row["seconds"]) for row in rows] == [("'=1+1", "'@A", "50")] * 2 + [
        ("' +2", "", "")
    ]
    assert rows[0]["spacecraft"].startswith("'-x")


def test_icalendar_has_an_event_per_piece_and_names_stay_text():
    events = Calendar.from_ical(plan_as_icalendar(plan())).walk("VEVENT")
    assert [event["dtstart"].dt.timestamp() - T0 for event in events] == [100, 300]
    assert events[0]["summary"] == "=1+1 (1/2): -x;\nEND:VEVENT"
    assert events[0]["uid"] != events[1]["uid"]


def test_csv_keeps_its_first_columns_and_adds_the_new_ones():
    header, row = csv.reader(io.StringIO(plan_as_csv(tentative_plan()).lstrip("\ufeff")))
    assert (
        ",".join(header[:12])
        == "task,spacecraft,priority,emergency,status,reason,piece,antenna,start,end,seconds,detail"
    )
    assert dict(zip(header[12:18], row[12:18], strict=True)) == {
        "beam": "2",
        "offset_bytes": "0",
        "delivered_s": "",
        "customer": "'@home",
        "service": "Ku",
        "firm_at": iso(T0 + 60),
    }


def test_icalendar_marks_the_pieces_that_are_gone():
    network = Network(task("split", 100, on=[("A", 100, 150), ("A", 300, 350)]), task("never", 5, on=[]))
    before = calendar_events(current_plan(network.engine))
    network.send(cancel("split"), cancel("never"))
    decisions = [decision for _, _, step in network.records for decision in step.decisions]
    after = calendar_events(current_plan(network.engine), "default", decisions)
    assert [(event["uid"], event["dtstart"]) for event in after] == [
        (event["uid"], event["dtstart"]) for event in before
    ]
    assert [event["status"] for event in before + after] == ["CONFIRMED"] * 2 + ["CANCELLED"] * 2
    assert after[0]["sequence"] > before[0]["sequence"]
    without_history = calendar_events(current_plan(network.engine))[0]
    assert (without_history["uid"], without_history["status"]) == (before[0]["uid"], "CANCELLED")


@pytest.mark.parametrize("reason", ["no_window", "no_capacity", "over_quota", "deadline_passed"])
def test_icalendar_has_no_event_for_a_task_that_was_never_booked(reason):
    assert calendar_events(plans.plan(plans.row("waits", reason=reason))) == []


def test_icalendar_uids_differ_between_networks():
    assert len({calendar_events(plan(), network)[0]["uid"] for network in ("default", "east", "west")}) == 3


def test_icalendar_holds_no_control_characters():
    text = plan_as_icalendar(tentative_plan())
    assert text.replace("\r\n", "").isprintable()
    assert "STATUS:TENTATIVE" in text


def test_simple_schedule_has_the_standards_layout_whatever_the_names():
    header, package = fromstring(plan_as_simple_schedule(tentative_plan(), "east"))
    assert header.tag == "{urn:ccsds:schema:cssm:1.0.0}simpleScheduleHeader"
    assert (header.get("originatingOrganization"), header.get("generationTime")) == ("east", "2030-076T17:46:40Z")
    assert re.fullmatch(r"[a-z][\w-]*", package.get("scheduledPackageId"), re.ASCII)
    assert package.get("originatingRequestId") == '1 <&"\ufffd\ufffd\r'
    activity = package[-1]
    times = [
        activity.get(name)[9:] for name in ("beginningOfActivity", "beginningOfTrack", "endOfTrack", "endOfActivity")
    ]
    assert times == ["17:48:10Z", "17:48:20Z", "17:49:10Z", "17:49:15Z"]
    assert (activity.get("activityStatus"), activity[0].get("frequencyBand")) == ("TENTATIVE", "Ku")


def test_simple_schedule_holds_the_booked_tasks_as_committed():
    _, package = fromstring(plan_as_simple_schedule(plan()))
    assert [activity.get("activityStatus") for activity in package[1:]] == ["COMMITTED"] * 2
