from relaysched.scheduler.search.replan import replan
from tests.builders import T0, Network, task


def replanned(net, moves=2000, **options):
    """The ids in each group, with the number of pieces that each task gets."""
    groups = replan(net.engine.board, lambda done, gain: done / moves, **options)
    return [{task.id: len(slots) for task, slots in group.items()} for group in groups]


def crowded(**fields):
    windows = [("A", 100, 300)]
    return Network(task("big", 200, on=windows, **fields), task("x", 50, on=windows), task("y", 50, on=windows))


def test_a_promise_is_withdrawn_only_when_renegotiating():
    net = crowded()
    assert replanned(net) == []
    assert replanned(net, renegotiate=True) == [{"big": 0, "x": 1, "y": 1}]
    assert net.pieces("big") == [("A", 100, 300)]


def test_what_is_pinned_frozen_by_then_or_outside_the_period_stays():
    assert replanned(crowded(pinned=True), renegotiate=True) == []
    assert replanned(crowded(), renegotiate=True, landing_at=T0 + 70) == []
    assert replanned(crowded(), renegotiate=True, end=T0 + 290) == []


def test_a_period_limits_service_and_not_its_set_up():
    rivals = (task(name, 90, on=[("A", start, start + 90)]) for name, start in (("x", 100), ("y", 210)))
    net = Network(task("big", 100, on=[("A", 150, 250)]), *rivals)
    assert replanned(net, renegotiate=True, start=T0 + 100, end=T0 + 300) == [{"big": 0, "x": 1, "y": 1}]
