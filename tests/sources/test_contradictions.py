"""A cell that is passed over agrees with those that are used, or the row is refused."""

import pytest

SPAN, PASS = "2028-03-04 09:00,2028-03-04 09:10", ["Ridge Tern 04T09:00:00 04T09:10:00"]


def table(header, cell):
    return f'antenna,spacecraft,AOS,LOS,{header}\nRidge,Tern,{SPAN},"{cell}"\n'


@pytest.mark.parametrize(
    ("header", "agrees", "contradicts"),
    [
        ("duration (s)", "631.5", "6000"),
        ("duration (min)", "11", "13"),
        ("duration (h)", "0.2", "0.5"),
        ("duration", "10", "25"),
        ("duration", "10:00", "14:00"),
        ("duration", "0:09:58", "10:00:00"),
        ("duration", "n/a", "1 h 10 min"),
        ("Pass duration", "10m00s", "20m00s"),
        ("minutes", "10", "600"),
        ("TCA", "2028-03-04 09:05", "2028-03-05 09:05"),
        ("Date", "4 Mar 2028", "3 Apr 2028"),
        ("Day", "Saturday", "Mon"),
    ],
)
def test_a_pass_with_a_column_that_describes_it(windows, refusal, header, agrees, contradicts):
    assert windows(table(header, agrees)) == PASS
    assert f"{header} is '{contradicts}'" in refusal(table(header, contradicts))
    assert windows(table(header, contradicts), columns={header: "-"}) == PASS


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"antenna,start,end,duration_s\nRidge,{SPAN},LENGTH", {}),
        (f"type,antenna,start,end,duration_s\noutage,Ridge,{SPAN},LENGTH", {}),
        (f"id,antenna,spacecraft,start,end,duration_s\na,Ridge,Tern,{SPAN},LENGTH", {"kind": "bookings"}),
        (f"Target: Tern\nObserver: Ridge\nStart Time (UTC),Stop Time (UTC),Duration (s)\n{SPAN},LENGTH", {}),
    ],
    ids=["outages", "events", "bookings", "report"],
)
def test_every_kind_of_span_is_checked(read, refusal, text, options):
    assert len(read(text.replace("LENGTH", "600"), **options)) == 1
    assert "the end and the duration disagree" in refusal(text.replace("LENGTH", "60"), **options)


def test_a_tasks_duration_is_not_the_length_of_its_service_window(read):
    assert read(f"type,id,spacecraft,start,end,duration_s\ntask,a,Tern,{SPAN},60")[0].task.duration_s == 60


def test_other_cells_that_contradict_their_row(read, windows, refusal, caplog):
    assert "2028-03-04 is a Saturday" in refusal(table("note", "").replace("2028-03-04 09:00", "Fri 2028-03-04 09:00"))
    assert "says no" in refusal(f"type,id,spacecraft,start,end,duration_s,emergency\nemergency,a,T,{SPAN},60,no")
    assert "a window cannot repeat" in refusal(f"type,antenna,spacecraft,start,end,every\nwindow,A,T,{SPAN},1 d")
    assert windows(table("status", "confirmed") + f"Vale,Tern,{SPAN},cancelled", kind="windows") == PASS
    assert "left out as cancelled or failed: 1 row" in caplog.text
    states = f"antenna,start,end,status\nRidge,{SPAN},available"
    assert "'status' means nothing in a table of outages" in refusal(states)
    read(states, kind="outages")
    assert "rows with the status 'available' are read like the others" in caplog.text


def test_a_title_gives_the_unit_of_durations(windows):
    assert windows("Durations in minutes\nantenna,spacecraft,AOS,duration\nRidge,Tern,2028-03-04 09:00,10") == PASS


def test_clock_times_that_may_be_swapped_get_a_warning(windows, caplog):
    assert windows("Date,antenna,spacecraft,AOS,LOS\n2028-03-04,Ridge,Tern,09:10,09:00")
    assert "line 2: it ends on the next day" in caplog.text
