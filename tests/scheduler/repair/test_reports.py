"""A transfer resumes from what really arrived."""

import pytest

from relaysched.errors import Rejected
from tests.builders import Network, outage, release, report, task


def download(volume, **more):
    return task("a", None, volume_bytes=volume, rate_bps=8000, **more)


def offsets(net):
    return [piece.offset_bytes for piece in net["a"].pieces]


def test_a_shortfall_reopens_a_completed_task_ahead_of_those_who_wait():
    net = Network(release(("A", 0, 110)), task("a", 100), task("waits", 60, 110, priority=9))
    net.at(200)
    decision = net.send(report("a", 10, delivered_s=40))["a"]
    assert (decision.status, decision.reason, decision.short_s) == ("waiting", "not_delivered", 60)
    decision = net.send(release(("A", 300, 360)))["a"]
    assert (decision.reason, [piece.delivered_s for piece in decision.pieces]) == ("resumed", [40, None])
    assert net["waits"].status == "waiting"


def test_a_piece_under_way_ends_now_and_the_remainder_starts_at_the_first_missing_byte():
    net = Network(release(("A", 0, 1000)), download(100_000))
    net.at(60)
    assert net.send(report("a", 10, delivered_bytes=30_500))["a"].reason == "resumed"
    assert (net.pieces("a"), offsets(net)) == ([("A", 10, 60), ("A", 75, 145)], [0, 30_500])


def test_a_late_report_leaves_a_hole_that_the_remainder_fills():
    net = Network(release(("A", 10, 70), ("A", 100, 140)), download(100_000))
    assert offsets(net) == [0, 60_000]
    net.at(200)
    net.send(release(("A", 300, 400)), report("a", 10, delivered_s=25))
    assert (offsets(net), net.pieces("a")[-1]) == ([0, 60_000, 25_000], ("A", 300, 335))


def test_the_whole_volume_is_the_whole_task_though_the_duration_was_rounded_up():
    net = Network(release(("A", 0, 1000)), download(99_500))
    net.at(200)
    assert net.send(report("a", 10, delivered_bytes=99_500))["a"].status == "completed"


def test_a_later_report_replaces_an_earlier_one():
    net = Network(release(("A", 0, 1000)), task("a", 100))
    net.at(200)
    net.send(report("a", 10, delivered_s=10))
    assert net.send(report("a", 10, delivered_s=70))["a"].pieces[-1].counted_s == 30
    decision = net.send(report("a", 10, delivered_s=100))["a"]
    assert (decision.status, len(decision.pieces)) == ("completed", 1)


def test_it_fails_once_latest_has_passed_and_is_forgotten_from_then():
    net = Network(release(("A", 0, 110)), task("a", 100, latest=300), retention={"memory_s": 150})
    net.at(200)
    net.send(report("a", 10, delivered_s=0))
    assert [(decision.status, decision.reason) for decision in net.at(400)] == [("failed", "not_delivered")]
    net.at(500)
    assert not net.engine.board.tasks


def test_a_report_after_latest_blames_no_booking():
    net = Network(release(("A", 0, 300)), task("a", 100, latest=300), task("b", 170, latest=300))
    net.at(400)
    failed = net.send(report("a", 10, delivered_s=40))["a"]
    assert (failed.status, failed.reason, failed.short_s, failed.blocked_by) == ("failed", "not_delivered", 60, ())
    assert "had closed when the report came" in net["a"].detail


@pytest.mark.parametrize("delivered_s", [0, 50])
def test_an_unsplittable_task_starts_again_until_a_corrected_report_makes_it_whole(delivered_s):
    net = Network(release(("A", 0, 1000)), task("a", 100, splittable=False))
    net.at(200)
    again = net.send(report("a", 10, delivered_s=delivered_s))["a"]
    assert (again.status, [piece.counted_s for piece in again.pieces]) == ("scheduled", [0, 100])
    assert (net.send(report("a", 10, delivered_s=100))["a"].status, net.pieces("a")) == ("completed", [("A", 10, 110)])


def test_the_rate_may_come_from_the_service():
    net = Network(release(("A", 0, 1000)), services={"Ka": {"rate_bps": 800, "setup_s": 50}})
    net.send(task("a", None, volume_bytes=10_001, service="Ka"))
    assert net.pieces("a") == [("A", 50, 151)]
    with pytest.raises(Rejected, match=r"task\.rate_bps: missing"):
        net.send(task("b", None, volume_bytes=5))


@pytest.mark.parametrize(
    ("event", "words"),
    [
        (report("b", 10, delivered_s=1), "no task 'b'"),
        (report("a", 11, delivered_s=1), "no piece of task 'a' began at"),
        (report("a", 10, delivered_s=51), "more than the 50 s"),
        (report("a", 10, delivered_bytes=1), "has no rate"),
        (report("a", 310, delivered_s=1), "has not begun"),
        (report("a", 10), "give one of"),
    ],
)
def test_a_report_that_cannot_be_true_changes_nothing(event, words):
    net = Network(release(("A", 0, 380)), outage("A", 105, 300), task("a", 160))
    net.at(60)
    before = net["a"]
    with pytest.raises(Rejected, match=words):
        net.send(event)
    assert net["a"] == before


def test_one_lost_byte_is_sent_again_in_a_short_piece():
    net = Network(release(("A", 100, 155), ("A", 300, 350)), task("t", None, volume_bytes=1306, rate_bps=100))
    net.at(310)
    net.send(release(("B", 500, 510)), report("t", 100, delivered_bytes=687))
    last = net["t"].pieces[-1]
    assert (last.end - last.start, last.offset_bytes, last.length_bytes) == (1, 687, 1)
