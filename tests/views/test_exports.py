import csv
import io

from icalendar import Calendar

from relaysched.scheduler.queries import current_plan
from relaysched.views.exports import plan_as_csv, plan_as_icalendar
from tests.builders import T0, Network, task


def plan():
    split = task("=1+1", 100, on=[("@A", 100, 150), ("@A", 300, 350)], spacecraft="-x;\nEND:VEVENT")
    return current_plan(Network(split, task(" +2", 5, on=[])).engine)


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
