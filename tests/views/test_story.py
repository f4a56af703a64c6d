from relaysched.events.times import iso
from relaysched.views.story import decision_line, story
from tests.builders import T0, change, log_of, report, task, update
from tests.views.plans import decision, piece, row


def test_the_story_tells_of_beams_bytes_reports_promises_and_senders():
    booked = piece("MA", 0, 3600, beam=2, offset_bytes=0)
    reported = booked.model_copy(update={"delivered_s": 600, "delivered_bytes": 600_000})
    rest = piece("MA", 5000, 8000, beam=1, offset_bytes=600_000, length_bytes=3_000_000)
    terms = {"volume_bytes": 3_600_000, "rate_bps": 8000, "service": "S", "customer": "ibis", "series": "daily"}
    history = [decision(1, "timer", booked, firm_at=T0 + 60), decision(2, "r1", reported, rest, reason="resumed")]
    reports = log_of(report("t", 0, delivered_s=600) | {"id": "r1", "sent_by": "ada"})
    told = "\n".join(story(row("t", reported, rest, pinned=True, **terms), history, events=reports))
    for words in (
        "priority 1, customer ibis",
        "3,600,000 bytes at 8,000 bit/s, which is 3600 s",
        "an occurrence of the standing order daily; service S; pinned",
        f"tentative until {iso(T0 + 60)}",
        "cause timer, seq 1",
        "cause r1 sent by ada, seq 2",
        "(3600 s; from byte 0; delivered 600,000 bytes in 600 s)",
        f"MA beam 1  {iso(T0 + 5000)} to {iso(T0 + 8000)}  (3000 s; 3,000,000 bytes from byte 600,000)",
        "3600 of 3600 s; 6600 s were booked and 3000 s of them not delivered",
    ):
        assert words in told
    assert "MA beam 2" in decision_line(history[0])


def test_a_plain_task_is_told_without_any_of_that():
    assert list(story(row("t", piece("A", 0, 3600)), []))[2:] == [
        "",
        "",
        "now scheduled (inserted) with 3600 of 3600 s",
        f"    A  {iso(T0)} to {iso(T0 + 3600)}  (3600 s)",
    ]


def test_the_story_says_which_fields_each_update_changed():
    both = {"type": "change_set", "events": [change("t", pinned=True, priority=8), change("other", priority=2)]}
    events = log_of(task("t", 100), change("t", priority=8, duration_s=100), both, update("t", 200, antennas=["A"]))
    told = story(row("t"), [decision(number, f"e{number}") for number in (1, 2, 3, 4)], events=events)
    assert [line.removeprefix("    changed: ") for line in told if "changed:" in line] == [
        "priority from 1 to 8",
        "pinned from no to yes",
        "duration_s from 100 to 200, priority from 8 to 1, antennas from unset to [A], pinned from yes to no",
    ]
