"""What a Redis server says of itself, and what is risky about its set-up."""

from contextlib import suppress
from typing import Any, NamedTuple

from redis.exceptions import ResponseError

from relaysched.errors import UserError
from relaysched.store.store import Store


class Vitals(NamedTuple):
    replicas: int = 0
    memory_share: float | None = None


def vitals_of(store: Store) -> Vitals:
    """The replicas that are keeping up, and the used share of `maxmemory`. Nothing is known without INFO."""
    try:
        info = store.redis.info("replication", "memory")
    except ResponseError:
        return Vitals()
    links = (info.get(f"slave{index}", {}) for index in range(info.get("connected_slaves", 0)))
    replicas = sum(link.get("state") == "online" and link.get("lag", 0) <= 1 for link in links)
    used, most = info.get("used_memory", 0) - info.get("mem_not_counted_for_evict", 0), info.get("maxmemory")
    return Vitals(replicas, round(used / most, 3) if most else None)


def server_risks(store: Store) -> list[str]:
    """Raises `UserError` if the server is too old to work at all."""
    # It fails while the server loads its data, when INFO would say that nothing is persisted.
    store.redis.ping()
    try:
        info = store.redis.info()
    except ResponseError:
        return [
            "INFO is not allowed, so persistence, memory and replicas cannot be watched: a failover can lose bookings"
        ]
    if int(str(version := info.get("redis_version", "7")).split(".")[0]) < 7:
        raise UserError(f"Redis {version} is too old; 7.0 or later, or Valkey, is needed")
    config: dict[str, Any] = {}
    with suppress(ResponseError):  # Managed services forbid CONFIG.
        config = store.redis.config_get("appendfsync", "min-replicas-to-write")
    risks = []
    if not info.get("aof_enabled"):
        risks.append("the server does not persist every write (appendonly is off): a crash of it loses bookings")
    elif (fsync := config.get("appendfsync", "always")) != "always":
        risks.append(f"appendfsync is {fsync}, not always: a power cut can lose the latest bookings")
    if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
        risks.append(f"maxmemory-policy is {policy}, not noeviction: the server may evict the schedule's keys")
    if info.get("connected_slaves") and config.get("min-replicas-to-write") == "0":
        risks.append(
            "min-replicas-to-write is 0: a primary that is cut off from its replicas goes on alone, "
            "and a failover then loses its bookings"
        )
    return risks
