"""When a disruption is withdrawn, its harm is undone as far as the rules allow."""

import pytest

from tests.builders import Network, cancel, emergency, outage, release, restore, revoke, task

WITHDRAWN = [
    (outage("A", 300, 320), restore("A", 300, 320)),
    (revoke(("A", 300, 320)), release(("A", 300, 320))),
    (emergency("E", 20, 300, 320, on=[("A", 0, 1000)]), cancel("E")),
]
EVERY = pytest.mark.parametrize("algorithm", ["best", "tscbt", "ha-tp"])


@EVERY
@pytest.mark.parametrize(("disruption", "withdrawal"), WITHDRAWN)
@pytest.mark.parametrize(("latest", "splittable"), [(410, True), (900, True), (410, False)])
def test_a_running_piece_gets_its_end_back(algorithm, disruption, withdrawal, latest, splittable):
    net = Network(release(("A", 0, 1000)), task("a", 400, 0, latest, splittable=splittable), algorithm=algorithm)
    net.at(100)
    net.send(disruption)
    assert 280 < net.pieces("a")[0][2] <= 300
    net.at(200)
    net.send(withdrawal)
    assert (net["a"].status, net.pieces("a")) == ("scheduled", [("A", 10, 410)])


def test_an_unsplittable_transfer_fails_only_when_the_cut_comes():
    net = Network(release(("A", 0, 1000)), task("a", 400, 0, 500, splittable=False))
    net.at(100)
    assert net.send(outage("A", 300, 320))["a"].status == "waiting"
    (decision,) = net.at(1000)
    assert (decision.status, decision.reason, decision.at - net["a"].earliest) == ("failed", "cut_short", 295)


def test_a_booking_that_has_since_taken_the_end_moves_aside():
    net = Network(release(("A", 0, 1000)), task("a", 400, 0, 410))
    net.at(100)
    net.send(outage("A", 300, 320), task("b", 50, 330, on=[("A", 0, 1000)]), restore("A", 300, 320))
    assert (net.pieces("a"), net["b"].status) == ([("A", 10, 410)], "scheduled")


@EVERY
@pytest.mark.parametrize(("disruption", "withdrawal"), WITHDRAWN)
def test_a_victim_goes_first_however_much_later(algorithm, disruption, withdrawal):
    net = Network(release(("A", 0, 1000)), task("victim", 100, 250, 350), algorithm=algorithm)
    net.send(task("other", 100, 250, 350, priority=9), disruption)
    net.at(200)
    net.send(withdrawal)
    assert (net["victim"].status, net["other"].status) == ("scheduled", "waiting")


def test_a_shortened_task_is_a_victim_too():
    net = Network(release(("A", 0, 1000)), task("flexible", 200, 200, 400, min_duration_s=50))
    net.send(outage("A", 300, 1000), task("other", 50, 320, 400, priority=9), restore("A", 300, 1000))
    assert (net["flexible"].served_s, net["other"].status) == (200, "waiting")
