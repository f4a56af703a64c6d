"""At 800 bit/s, a second carries 100 bytes."""

import pytest

from tests.builders import Network, change, outage, release, report, task

PASSES = release(*(("A", start, start + 100) for start in range(100, 1900, 300)))


def transfer(volume=18_000, **more):
    return Network(PASSES, task("v", None, 0, 2000, volume_bytes=volume, rate_bps=800, **more))


def ranges(net):
    return [(piece.offset_bytes, piece.length_bytes) for piece in net["v"].pieces]


def test_a_late_report_leaves_a_hole_that_a_later_piece_goes_back_for():
    net = transfer()
    net.at(450)
    net.send(report("v", 100, delivered_bytes=7_000))
    assert ranges(net) == [(0, 10_000), (10_000, 8_000), (7_000, 3_000)]


def test_a_hole_and_the_end_each_get_pieces_of_their_own_and_keep_them():
    net = transfer(26_000)
    net.at(450)
    net.send(report("v", 100, delivered_bytes=7_000))
    assert sorted(ranges(net)[2:]) == [(7_000, 3_000), (20_000, 6_000)]
    net.send(outage("A", 700, 800))
    assert sorted(ranges(net)[2:]) == [(7_000, 3_000), (20_000, 6_000)]
    assert net["v"].status == "scheduled"


def test_a_correction_after_the_next_piece_has_started_books_only_what_is_missing():
    net = transfer()
    net.at(210)
    net.send(report("v", 100, delivered_bytes=3_000))
    net.at(450)
    net.send(report("v", 100, delivered_bytes=10_000))
    assert ranges(net) == [(0, 10_000), (3_000, 8_000), (11_000, 7_000)]


@pytest.mark.parametrize(("rate_bps", "seconds"), [(1600, 40), (640, 100)])
def test_a_new_rate_holds_only_for_the_bytes_that_are_left(rate_bps, seconds):
    net = transfer()
    net.at(250)
    net.send(change("v", rate_bps=rate_bps))
    assert (ranges(net), net.pieces("v")[1]) == ([(0, 10_000), (10_000, 8_000)], ("A", 400, 400 + seconds))


def test_a_piece_under_way_keeps_its_rate():
    net = transfer()
    net.at(150)
    net.send(change("v", rate_bps=1600))
    assert (ranges(net), net.pieces("v")) == ([(0, 10_000), (10_000, 8_000)], [("A", 100, 200), ("A", 400, 440)])


def test_a_corrected_report_completes_a_task_that_had_failed():
    net = Network(release(("A", 100, 200)), task("v", None, 0, 200, volume_bytes=10_000, rate_bps=800))
    net.at(300)
    assert net.send(report("v", 100, delivered_bytes=10))["v"].status == "failed"
    assert net.send(report("v", 100, delivered_bytes=10_000))["v"].status == "completed"


def test_a_flexible_volume_may_lack_what_its_spare_seconds_would_carry():
    net = transfer(volume=9_950, min_duration_s=50)
    net.at(2500)
    net.send(report("v", 100, delivered_bytes=4_950))
    assert net["v"].status == "completed"
