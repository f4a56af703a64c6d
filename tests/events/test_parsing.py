import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relaysched.config.scheduling import Limits
from relaysched.errors import Rejected
from relaysched.events.parsing import parse_event, validate_event
from relaysched.events.times import iso
from tests.builders import Network, cancel, outage, release, task

FRACTIONS = {"start": "2030-01-01T00:00:00.4Z", "end": "2030-01-01T01:00:10.6+01:00"}


def test_fractions_round_inward_for_windows_and_requests_and_outward_for_outages():
    window = validate_event(
        {"type": "window_release", "windows": [{"antenna": "A", "spacecraft": "S", **FRACTIONS}]}
    ).windows[0]
    down = validate_event({"type": "antenna_outage", "antenna": "A", **FRACTIONS})
    fields = task("t", 5)["task"] | {"earliest": FRACTIONS["start"], "latest": FRACTIONS["end"]}
    request = validate_event({"type": "emergency", "task": fields}).task
    times = window.start, window.end, request.earliest, request.latest, down.start, down.end
    assert [iso(time)[-3:-1] for time in times] == ["01", "10", "01", "10", "00", "11"]


def with_task(**fields):
    return json.dumps({"type": "task_arrival", "task": task("t", 5)["task"] | fields})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        (b"\xff", "not valid JSON"),
        ("[]", "must be a JSON object"),
        ("{}", "type: missing"),
        ('{"type": "task_arival"}', "did you mean 'task_arrival'"),
        ('{"type": "task_cancel"}', "task_id: missing"),
        ('{"type": "task_cancel", "task_id": "t", "id": "timer"}', "id: 'timer' is reserved"),
        (with_task(prority=3), "task.prority: unknown field; did you mean 'priority'"),
        (with_task(windows=[{"antena": "A"}]), "task.windows.0.antena: unknown field; did you mean 'antenna'"),
        (with_task(duration_s=0), "task.duration_s: must be greater than 0"),
        (with_task(duration_s=True), "task.duration_s: must be a number"),
        (with_task(priority=float("nan")), "task.priority: must be a finite number"),
        (with_task(min_duration_s=6), "min_duration_s 6 is more than duration_s 5"),
        (with_task(earliest="2030-01-01T00:00:00"), "task.earliest: .* has no offset"),
        (with_task(latest="2020-01-01T00:00:00Z"), "latest .* is not after earliest"),
        (with_task(latest=1e15), "task.latest: must lie between"),
        (with_task(antennas=json.loads("[" * 20 + "]" * 20)), "limits.nesting"),
        ("[" * 900, "not valid JSON"),
        (" " * 1001, "limits.entry_bytes"),
        (json.dumps(release(*[("A", 0, 1)] * 3)), "windows: 3 windows; limits.windows_per_event"),
    ],
)
def test_a_bad_event_is_refused_with_the_field_and_the_cause(text, message):
    with pytest.raises(Rejected, match=message):
        parse_event(text, Limits(entry_bytes=1000, windows_per_event=2))


SAMPLES = [
    task("t", 50, on=[("A", 0, 99)], antennas=["A"], max_pieces=2),
    release(("A", 0, 9)),
    outage("A", 0, 9),
    cancel("t"),
]
JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(st.characters())
    | st.datetimes().map(lambda t: f"{t}Z"),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


def mutated(value, draw):
    if isinstance(value, dict | list) and draw(st.integers(0, 9)):
        key = draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
        value = value.copy()
        value[key] = mutated(value[key], draw)
        return value
    return draw(JUNK)


@settings(max_examples=1000)
@given(st.data())
def test_fuzzed_entries_are_rejected_or_survive_the_engine_and_the_journal(data):
    text = bytearray(json.dumps(mutated(data.draw(st.sampled_from(SAMPLES)), data.draw)).encode())
    for at, byte in data.draw(st.lists(st.tuples(st.integers(0, len(text) - 1), st.integers(0, 255)), max_size=1)):
        text[at] = byte
    try:
        event = parse_event(bytes(text))
        decisions = Network(release(("A", 0, 500)), task("other", 50)).engine.apply(event).decisions
    except Rejected as rejection:
        assert rejection.cause
    else:
        assert parse_event(event.to_json()) == event
        assert all(type(decision).model_validate_json(decision.to_json()) == decision for decision in decisions)
