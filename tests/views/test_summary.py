import pytest

from relaysched.views.summary import summarize
from tests.views.plans import antenna, decision, piece, plan, row


def test_delivered_time_is_what_has_passed_less_what_reports_say_was_lost():
    rows = [
        row("reported", piece("A", 0, 3600, delivered_s=1800), piece("A", 20000, 21800), customer="ibis"),
        row("unreported", piece("B", 0, 3600), customer="kite"),
        row("under way", piece("B", 5400, 9000), customer="kite"),
        row("refused", customer="kite"),
        row("withdrawn", status="cancelled", reason="cancelled"),
    ]
    summary = summarize(plan(*rows, at=7200), [])
    assert (summary.asked_h, summary.booked_h, summary.delivered_h, summary.lost_h) == (4, 3.5, 2, 0.5)
    assert summary.served_h == 3
    lines = summary.lines()
    assert lines["hours delivered"] == "2.0 (0.5 lost)"
    assert lines["customer ibis"] == "asked 1.0 h, booked 1.5 h, delivered 0.5 h"
    assert lines["customer kite"] == "asked 3.0 h, booked 2.0 h, delivered 1.5 h"
    assert list(summary.by_customer) == ["ibis", "kite", ""]
    assert summarize(plan(row("nobody's"))).by_customer == {}


def test_completion_by_priority_leaves_emergencies_out_and_joins_many_priorities():
    served = piece("A", 0, 3600)
    rows = [row("a", served, priority=9), row("b", served), row("c"), row("E", served, emergency=True)]
    lines = summarize(plan(*rows)).lines()
    assert lines["  at priority 9"] == "100.0% (1 of 1 tasks)"
    assert lines["  at priority 1"] == "50.0% (1 of 2 tasks)"
    bands = summarize(plan(*(row(str(n), *[served] * (n > 90), priority=n) for n in range(1, 96)))).by_priority
    assert (len(bands), sum(band.tasks for band in bands)) == (10, 95)
    assert (bands[0].label, bands[0].done) == ("87 to 95", 5)


def test_utilisation_counts_every_beam_and_charges_an_array_to_its_members():
    antennas = [antenna("MA", beams=4), antenna("D1"), antenna("D1+D2", members=("D1", "D2"))]
    rows = [
        row("one", piece("MA", 0, 1000, beam=1)),
        row("two", piece("MA", 0, 1000, beam=2)),
        row("joint", piece("D1+D2", 100, 400), setup_s=100),
        row("alone", piece("D1", 500, 1000)),
    ]
    summary = summarize(plan(*rows, antennas=antennas))
    assert summary.utilisation == {"D1": 0.9, "D2": 0.4, "MA": 0.5}
    assert summary.service_share == {"D1": 0.8, "D2": 0.3, "MA": 0.5}
    assert summary.utilisation_mean == pytest.approx(3.3 / 6)
    assert summary.booked_h * 3600 == pytest.approx(2800)


def test_an_emergency_is_delayed_until_a_piece_carries_something():
    failed_first = row("E", piece("A", 100, 200, delivered_s=0), piece("A", 500, 600), emergency=True)
    summary = summarize(plan(failed_first, row("F", piece("A", 300, 400), emergency=True)))
    assert (summary.emergency_delay_mean_s, summary.emergency_delay_max_s) == (400, 500)


def test_a_report_alone_is_no_move():
    later = piece("A", 500, 600)
    history = [
        decision(1, "arrival", piece("A", 0, 100), later),
        decision(2, "report", piece("A", 0, 100, delivered_s=100), later),
        decision(3, "optimizer", piece("A", 0, 100, delivered_s=100), piece("A", 700, 800)),
    ]
    assert summarize(plan(), history).moves == 1
