"""The export of a period, checked from its opening state."""

import pytest

from relaysched.events.opening import Opening
from tests.builders import QUICK, T0, outage, release, report, series, task
from tests.verify.stories import at, faults, moved, piece, said, shows, timed

REPORTED, COMING = piece("A", 100, 160, delivered_s=50), piece("A", 400, 450)


def known(arrival, status, *pieces, **more):
    state = {"status": status, "pieces": pieces, "arrived": T0, "decided_at": T0 + 170}
    return {"request": arrival["task"] | QUICK} | state | more


OPENING = Opening(
    at=T0 + 200,
    seq=41,
    windows=release(("A", 0, 1000))["windows"],
    outages=[piece("A", 160, 180), piece("A", 800, 900)],
    tasks=[
        known(task("a", 100), "scheduled", REPORTED, COMING, cut=True),
        known(task("done", 20), "completed", piece("A", 20, 40)),
    ],
    orders=[{"series": series("s", 50, 300, 300, 600)["series"], "next_number": 1}],
    event_ids={"earlier": T0 + 170},
    engine={},
)
ARRIVAL = timed(200, "s.1")


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([], None),
        ([moved("a", REPORTED, ("A", 600, 650), at=201)], None),
        ([said("a", REPORTED, ("A", 600, 650), at=201, cause="earlier")], None),
        ([moved("a", REPORTED, ("A", 600, 650), at=201, seq=2)], "seq should be 43"),
        ([moved("a", REPORTED, ("A", 800, 850), at=201)], "R6"),
        ([moved("a", REPORTED, ("A", 990, 1040), at=201)], "R2"),
        ([moved("a", REPORTED, at=201, status="waiting")], "R11"),
        ([moved("a", REPORTED | {"delivered_s": 49}, ("A", 600, 651), at=201)], "R14"),
        ([moved("s.1", ("A", 420, 470), at=201)], "R4"),
        ([at(201, outage("A", 400, 500)) | {"id": "earlier"}], None),
        ([at(201, report("done", 20, delivered_s=0))], "no decision"),
    ],
)
def test_a_period_goes_on_from_its_opening(lines, words):
    assert shows(faults(ARRIVAL, *lines, opening=OPENING, until=300), words)


def test_the_orders_of_the_opening_owe_their_occurrences():
    assert "s.1: R15" in faults(at(250, outage("B", 300, 400)), opening=OPENING)
