"""Carries a command such as `reload` to the running daemons, and their replies back.

A request is a field of one hash, "DAEMON ID ACTION". Its value is empty until that daemon has replied.
"""

import secrets
import time
from collections.abc import Callable, Iterable
from typing import Literal

from relaysched.events.decisions import Answer
from relaysched.store.connection import in_order
from relaysched.store.store import Store

Action = Literal["check_settings", "reload", "confirm_clock"]
_POLL_S = 0.05
# Clears away what a killed command has left.
_KEPT_S = 600


class Reply(Answer):
    is_done: bool
    text: str


def ask(store: Store, daemons: Iterable[str], action: Action, timeout_s: float) -> dict[str, Reply]:
    """Each daemon's reply. One that gives none in time counts as having refused."""
    key, request_id = store.keys.requests, secrets.token_hex(4)
    fields = {daemon: f"{daemon} {request_id} {action}" for daemon in daemons}
    in_order(store.redis, [*(("HSET", key, field, "") for field in fields.values()), ("EXPIRE", key, _KEPT_S)])
    deadline = time.monotonic() + timeout_s
    try:
        while not all(replies := store.redis.hmget(key, list(fields.values()))) and time.monotonic() < deadline:
            time.sleep(_POLL_S)
    finally:
        store.redis.hdel(key, *fields.values())
    silence = Reply(is_done=False, text=f"no reply within {timeout_s:g} s; it may act late, or be an earlier release")
    return {
        daemon: Reply.model_validate_json(reply) if reply else silence
        for daemon, reply in zip(fields, replies, strict=True)
    }


def answer(store: Store, daemon: str, carry_out: Callable[[str], Reply]) -> None:
    """Replies to each open request for this daemon."""
    key = store.keys.requests
    for field, reply in store.redis.hgetall(key).items():
        request = field.decode(errors="replace")
        if request.startswith(f"{daemon} ") and not reply:
            action = request.rpartition(" ")[2]
            in_order(store.redis, [("HSET", key, field, carry_out(action).to_json()), ("EXPIRE", key, _KEPT_S)])
