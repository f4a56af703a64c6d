from relaysched.events.times import iso
from tests.builders import T0, Network, outage, release, series, task


def test_a_task_that_does_not_fit_is_offered_what_would():
    net = Network(release(("A", 0, 2000), ("B", 0, 2000)), outage("A", 205, 290), outage("A", 385, 900))
    request = task("a", 150, 100, 400, antennas=["A"], splittable=False)
    found = net.quote(request)
    assert found.fits is False
    later = {"earliest": iso(T0 + 760), "latest": iso(T0 + 1060)}
    assert found.alternatives == [later, {"duration_s": 100}, {"antennas": ["B"]}, {"splittable": True}]
    for changes in found.alternatives:
        assert net.quote(request | {"task": request["task"] | changes}).fits
    assert not net.engine.board.tasks


def test_a_volume_is_offered_fewer_bytes():
    net = Network(release(("A", 100, 200)))
    assert net.quote(task("a", None, volume_bytes=150_000, rate_bps=8000)).alternatives == [{"volume_bytes": 100_000}]


def test_a_quote_tells_moves_from_losses():
    net = Network(release(("A", 0, 1000)), task("moves", 50, 100), task("shrinks", 200, 300, 500, min_duration_s=50))
    found = net.quote(outage("A", 0, 400))
    assert (found.fits, found.displaces, found.moves, found.alternatives) == (None, ["shrinks"], ["moves"], [])


def test_a_series_fits_if_every_occurrence_does():
    net = Network(release(("A", 0, 1000)))
    assert [net.quote(series("s", 50, 200, latest=latest)).fits for latest in (1000, 1200)] == [True, False]
