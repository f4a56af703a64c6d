"""Networks and helpers that the tests of the search share."""

from relaysched.scheduler.batch import batch_plan, load_batch, two_stages
from relaysched.scheduler.search.bound import plan_value
from relaysched.scheduler.search.solve import improve
from relaysched.verify.audit import audit
from tests.builders import release, series

PLAIN = {name: {} for name in "ABC"}
FLEET = {"A": {}, "B": {"services": ["X"]}, "C": {}, "M": {"beams": 2}}
FLEET |= {name: {"members": list(name)} for name in ("AB", "CA", "ABC", "BM")}


def planned(given, events, moves=3000):
    board, _ = load_batch(given, events)
    two_stages(board)
    first = plan_value(board)
    improve(board, lambda done, gain: done / moves)
    assert audit(given, events, batch_plan(board)) == []
    return board, first


def standing_orders(random, antennas):
    """More series than their passes can serve, with every kind of gap and of request."""
    events = []
    for name in "PQRSTUVW":
        starts = [random.randrange(50, 1200) for _ in range(14)]
        passes = [(random.choice(antennas), start, start + random.randint(20, 110)) for start in starts]
        optional = {"min_gap_s": random.randint(30, 130), "max_gap_s": random.randint(170, 260)}
        optional |= {"min_duration_s": 30, "splittable": False}
        fields = {key: value for key, value in optional.items() if random.random() < 0.6}
        events += release(*passes, spacecraft=name), series(name, 50, 200, latest=1200, spacecraft=name, **fields)
    return events
