"""What is risky about a Redis server's set-up."""

from contextlib import suppress

from redis.exceptions import ResponseError

from relaysched.errors import UserError
from relaysched.store.store import Store


def server_risks(store: Store) -> list[str]:
    """Raises `UserError` if the server is too old to work at all."""
    client = store.redis
    if hasattr(client, "get_node_from_key"):
        client = client.get_redis_connection(client.get_node_from_key(store.keys.state))
    try:
        info = client.info()
    except ResponseError:
        return ["INFO is not allowed, so persistence and eviction could not be checked"]
    if int(str(version := info.get("redis_version", "7")).split(".")[0]) < 7:
        raise UserError(f"Redis {version} is too old; 7.0 or later, or Valkey, is needed")
    risks = []
    if not info.get("aof_enabled"):
        risks.append("the server does not persist every write (appendonly is off): a crash of it loses bookings")
    else:
        with suppress(ResponseError):  # Managed services forbid CONFIG.
            if (fsync := client.config_get("appendfsync").get("appendfsync")) != "always":
                risks.append(f"appendfsync is {fsync}, not always: a power cut can lose the latest bookings")
    if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
        risks.append(f"maxmemory-policy is {policy}, not noeviction: the server may evict the schedule's keys")
    return risks
