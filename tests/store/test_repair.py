"""Foreign writes to a network's keys: nothing is half stored, and there is a way back."""

import time

import httpx
import pytest

from harness.processes import eventually
from relaysched.errors import UserError
from relaysched.events.parsing import validate_event
from relaysched.store.repair import repair
from relaysched.store.status import status_of
from relaysched.store.store import Damaged
from relaysched.store.submission import await_records, submit
from tests.live import add, checked_history, entries, lead, take, task, visible


def deleted_entry(redis, key):
    redis.xdel(key, redis.xadd(key, {"note": "by hand"}))


def foreign_entry(redis, key):
    redis.xadd(key, {"note": "by hand"})


def entry_between_ours(redis, key):
    redis.xadd(key, {"data": "{}"}, id=redis.xrevrange(key, count=1)[0][0].replace(b"-0", b"-1"))


def wrong_type(redis, key):
    redis.delete(key)
    redis.rpush(key, "by hand")


def test_a_commit_that_cannot_finish_writes_nothing_and_repair_mends_it(store):
    streams = store.keys.decisions, store.keys.rejected, store.keys.journal
    harms = [(harm, key) for harm in (deleted_entry, foreign_entry) for key in streams]
    harms += [(entry_between_ours, streams[0]), *((wrong_type, key) for key in (*streams[:2], store.keys.state))]
    for harm, key in harms:
        store.redis.flushall()
        term = lead(store)
        take(term, visible(), task("a"), {"type": "unknown"})
        harm(store.redis, key)
        before = {name: store.redis.dump(name) for name in (*streams, store.keys.state)}
        add(store, task("b")), add(store, {"type": "unknown"})
        with pytest.raises(Damaged, match="relaysched repair") as raised:
            term.intake.read(may_wait=False)
            while term.intake.has_next("events"):
                term.writer.handle(term.intake.take("events")[0])
            term.commit()
        assert key in str(raised.value)
        assert {name: store.redis.dump(name) for name in before} == before
        store.renew(term.name, 0)
        done = repair(store)[0]
        assert store.redis.dump(done.rpartition(" ")[2]) == before[key]
        term = lead(store)
        term.turn(), term.turn()
        assert [(d["seq"], d["task_id"]) for d in entries(store, store.keys.decisions)] == [(1, "a"), (2, "b")]
        assert len(entries(store, store.keys.rejected)) == len(checked_history(store).rejections) == 2


def test_every_key_of_the_wrong_type_is_named_and_set_aside(store):
    for key in store.keys.types:
        wrong_type(store.redis, key)
        with pytest.raises(UserError, match="is a list, not a"):
            raise UserError(status_of(store, "default").alarms[0])
        assert key in repair(store)[0]
        assert repair(store) == []


def test_a_batch_that_reached_only_the_journal_is_not_told_until_repair_completes_it(term, store):
    take(term, visible())
    ticket = submit(store, [validate_event(task("a"))], "events")
    term.writer.handle(store.read_inputs({"events": term.head.positions["events"].entry}, 1, None)[0])
    batch = term.writer.batch()
    deleted_entry(store.redis, store.keys.decisions)
    store.redis.xadd(store.keys.journal, {"data": batch.stored}, id=f"{batch.head.number}-0")
    with pytest.raises(TimeoutError, match="relaysched repair"):
        next(await_records(store, ticket, 0.05))
    store.renew(term.name, 0)
    assert repair(store)[-1].endswith("now whole: 1")
    assert next(await_records(store, ticket, 5)).decisions == batch.records[-1].decisions
    take(lead(store), task("b"))
    assert [decision.task_id for decision in checked_history(store).decisions] == ["a", "b"]


def test_a_daemon_waits_quietly_for_the_repair_and_carries_on(serve, store, client, cli, server, keep):
    daemon = serve(http="127.0.0.1:0")
    http = keep(httpx.Client(base_url=daemon.until("console and API")["url"], timeout=60))
    eventually(lambda: http.get("/readyz").status_code == 200, every_s=0.1)
    client.send(task("a"))
    foreign_entry(store.redis, store.keys.journal)
    assert "relaysched repair" in daemon.until("damaged")["error"]
    add(store, task("b"))
    probe = http.get("/readyz")
    assert (probe.status_code, probe.json()["alarms"]) == (503, ["damaged"])
    assert 'relaysched_alarm{kind="damaged"} 1.0' in http.get("/metrics").text
    began, commands = time.monotonic(), store.redis.info()["total_commands_processed"]
    assert "ALARM: relaysched:{default}:journal" in cli("status", "--redis", server.url).stdout
    assert store.redis.info()["total_commands_processed"] - commands < 100 + 300 * (time.monotonic() - began)
    assert "journal:damaged-" in cli("repair", "--redis", server.url).stdout
    assert client.send(task("c"), timeout_s=60).decisions[0].seq == 3

    # Without its journal, the network is written back from the daemon's memory.
    wrong_type(store.redis, store.keys.journal)
    daemon.until("damaged", times=2)
    repair(store)
    daemon.until("from memory")
    assert client.send(task("d"), timeout_s=60).decisions[0].seq == 4
