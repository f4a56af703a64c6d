"""The writer and its scripts on a real server, without a daemon around them."""

import pytest

from relaysched.config.scheduling import Scheduling
from relaysched.scheduler import engine
from relaysched.store.archive import archive, archive_folder, archived_batches, trim
from relaysched.store.clock import Clock
from relaysched.store.history import history_about, history_in, senders_of
from relaysched.store.rejections import latest_rejections
from relaysched.store.replica import Replica
from relaysched.store.status import status_of
from relaysched.store.store import LeaseLost
from tests.builders import T0, release, series
from tests.live import add, checked_history, entries, lead, take, task, visible


def test_a_repeated_write_counts_once(term, store):
    add(store, task("a"))
    term.writer.handle(*store.read_inputs({"events": "0-0"}, 1, None))
    batch = term.writer.batch()
    store.commit(batch), store.commit(batch)
    assert len(entries(store, store.keys.decisions)) == 1
    assert Replica.load(store).head == batch.head


def test_a_large_batch_takes_few_arguments(term, store, monkeypatch):
    widths, send = [], store.redis.execute_command
    monkeypatch.setattr(
        store.redis, "execute_command", lambda *words, **kw: widths.append(len(words)) or send(*words, **kw)
    )
    for number in range(60):
        add(store, task(f"line\u2028{number}") if number % 2 else {"type": "two\nlines"})
    for entry in store.read_inputs({"events": "0-0"}, 60, None):
        term.writer.handle(entry)
    term.commit()
    assert [decision["seq"] for decision in entries(store, store.keys.decisions)] == list(range(1, 31))
    assert len(entries(store, store.keys.rejected)) == 30
    assert max(widths) < 30


def test_a_staged_batch_is_not_lost_but_a_replaced_one_is(term, store):
    add(store, task("a"))
    term.writer.handle(*store.read_inputs({"events": "0-0"}, 1, None))
    batch = term.writer.batch()
    assert store.has_lost(batch.head)
    store.stage(batch, term.name, 0, 0.001)
    assert (store.has_lost(batch.head), store.last_seq(), store.head().seq) == (False, 1, 0)
    successor = lead(store)
    assert successor.head.number == batch.head.number
    assert (store.has_lost(batch.head), store.has_lost(successor.head)) == (True, False)


def test_a_writer_that_lost_the_lease_cannot_write(term, store):
    store.redis.delete(store.keys.lease)
    assert store.acquire("two#1", 60)
    assert not store.acquire("one#0", 60)
    snapshot = term.writer.snapshot(term.head)
    for write in (lambda: take(term, task("a")), lambda: store.save_snapshot(term.name, snapshot)):
        with pytest.raises(LeaseLost):
            write()
    assert (store.head().number, store.snapshot(), entries(store, store.keys.decisions)) == (1, None, [])


def test_work_that_outlasts_the_lease_is_kept_unless_another_has_led(term, store):
    store.redis.delete(store.keys.lease)
    take(term, task("a"))
    assert (store.head().seq, store.leader()) == (1, "one")
    store.renew(lead(store).name, 0)
    with pytest.raises(LeaseLost):
        take(term, task("b"))
    assert (store.head().seq, store.leader()) == (1, None)


def test_a_long_entry_lengthens_the_lease_while_it_is_read(term, store, monkeypatch):
    store.renew(term.name, 1.5)
    leases = []
    monkeypatch.setattr(term.writer, "handle", lambda entry: leases.append(store.redis.pttl(store.keys.lease)))
    take(term, {"padding": "x" * 4_000_000})
    term.keep_lease()
    assert leases[0] > 1500 >= store.redis.pttl(store.keys.lease)


def test_an_event_that_makes_the_engine_raise_is_set_aside(term, store, monkeypatch):
    take(term, visible())
    with monkeypatch.context() as patch:
        patch.setattr(engine.Settlement, "run", lambda *args, **kwargs: 1 / 0)
        take(term, task("poison"))
    take(term, task("fine"))
    assert "internal error" in entries(store, store.keys.rejected)[0]["reason"]
    assert list(term.writer.engine.board.tasks) == list(Replica.load(store).engine.board.tasks) == ["fine"]


def test_an_occurrence_that_makes_the_engine_raise_arrives_untried(store, monkeypatch):
    ahead_s = Scheduling().policy.series_ahead_s
    term = lead(store, clock=Clock.starting(T0 - ahead_s - 1000, 1))
    take(term, release(("A", 0, 2000)), series("s", 600, 2000, latest=2000))
    with monkeypatch.context() as patch:
        patch.setattr(engine, "serve", lambda *args: 1 / 0)
        term = lead(store, clock=Clock.starting(T0 - ahead_s, 1))
    (rejection,) = entries(store, store.keys.rejected)
    assert (rejection["id"], rejection["set_aside"]) == ("s.1", True)
    take(term, release(("B", 0, 2000)))
    assert [decision.status for decision in checked_history(store).decisions] == ["waiting", "scheduled"]


def test_input_trimmed_before_it_was_read_is_reported_once(term, store):
    take(term, task("a"))
    for name in "bcd":
        add(store, task(name))
    store.redis.xtrim(store.keys.inputs["events"], maxlen=1, approximate=False)
    for _ in range(2):
        term.chores.put(term.intake.audit)
        term.turn()
    assert [r["reason"] for r in entries(store, store.keys.rejected)] == [
        "2 entries were trimmed or deleted before they were read"
    ]
    assert list(term.writer.engine.board.tasks) == ["a", "d"]


def test_a_deleted_stream_counts_as_lost_input(term, store):
    take(term, task("a"))
    store.redis.delete(store.keys.inputs["events"])
    term.chores.put(term.intake.audit)
    term.turn()
    assert status_of(store, "default").lost == 1
    assert [kind for kind, _ in term.writer.alarms.health().alarms] == ["lost_input"]


def test_the_latest_rejections_come_newest_first_and_cut_short(term, store):
    take(term, *({"type": "unknown", "number": number, "padding": "x" * 5000} for number in range(5)))
    latest = latest_rejections(store, 2)
    assert [(one.text.split(", ")[1][-1], len(one.text)) for one in latest] == [("4", 2000), ("3", 2000)]


def test_the_senders_of_a_tasks_events_are_found_in_redis_or_the_archive(term, store, tmp_path):
    sent = {"ann": task("a"), "bob": task("b"), "cy": visible(), "di": {"type": "task_cancel", "task_id": "a"}}
    take(term, *(event | {"id": f"by {name}", "sent_by": name} for name, event in sent.items()))
    expected = {f"by {name}": name for name in ("ann", "cy", "di")}
    story = history_about("a", store, tmp_path, "default")
    assert story.senders == senders_of(store, story.decisions) == expected
    store.save_snapshot(term.name, term.snapshot())
    archive(store, term.name, archive_folder(tmp_path, "default", term.head), term.head.number)
    trim(store, term.name, before=float("inf"))
    assert senders_of(store, story.decisions) == {"by di": "di"}
    assert history_about("a", store, tmp_path, "default").senders == expected


def test_trimming_stops_at_the_archive_the_snapshot_and_the_read_position(term, store, tmp_path):
    take(term, visible(), task("a"), task("b"))
    store.save_snapshot(term.name, term.snapshot())
    trim(store, term.name, before=float("inf"))
    assert len(entries(store, store.keys.decisions)) == 2
    take(term, task("c"))
    add(store, task("unread"))
    archive(store, term.name, tmp_path / "archive", term.head.number)
    trim(store, term.name, before=0)
    assert len(entries(store, store.keys.decisions)) == 3
    trim(store, term.name, before=float("inf"))
    assert [decision["task_id"] for decision in entries(store, store.keys.decisions)] == ["c"]
    assert [event["task"]["id"] for event in entries(store, store.keys.inputs["events"])] == ["b", "c", "unread"]
    assert (
        list(Replica.load(store).engine.board.tasks)
        == [d.task_id for d in history_in(tmp_path / "archive").decisions]
        == list("abc")
    )


def test_half_a_line_left_by_a_crash_is_mended(term, store, tmp_path):
    archive(store, term.name, tmp_path, 1)
    (file,) = tmp_path.glob("*.jsonl")
    file.write_bytes(file.read_bytes() + b'{"head": {"num')
    assert list(archived_batches(tmp_path)) == [1]
    take(term, task("a"))
    archive(store, term.name, tmp_path, 2)
    assert list(archived_batches(tmp_path)) == [1, 2]
