"""Opens a redis-py client for a URL: one server, Sentinel or Cluster. No password leaves this file."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import redis
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.exceptions import AskError, ReadOnlyError, RedisError, ResponseError, TryAgainError
from redis.retry import Retry
from redis.sentinel import SentinelConnectionPool

from relaysched.errors import UserError
from relaysched.store.primaries import Address, Cluster, Sentinels

# redis-py types each reply as a union with an awaitable.
Connection = Any
REDIS_ERRORS = (RedisError,)
TIMEOUT_S = 3
_SENTINEL_TIMEOUT_S = 1
_FORMS = "redis://, rediss://, unix://, redis+sentinel:// or rediss+sentinel://"
# A cluster's answers for a slot that has moved or is moving. The command was not run, so it can be sent again.
_REDIRECTS = (AskError, TryAgainError)
_REDIRECT_PAUSE_S = 0.02
_REPLACED = "the primary is being replaced; what was not answered must be sent again"


class _FollowsItsSlot(redis.Redis):
    def execute_command(self, *words: Any, **options: Any) -> Any:
        deadline = time.monotonic() + TIMEOUT_S
        while True:
            try:
                return super().execute_command(*words, **options)  # type: ignore[no-untyped-call]
            except _REDIRECTS as redirect:
                _follow(self, redirect, deadline)


def connect(url: str, key: str = "") -> Connection:
    """A cluster is recognised by asking, and its node chosen by `key`. Nothing is retried: it could count twice."""
    scheme, hosts, service, given = _parse(url)
    options: dict[str, Any] = {"socket_timeout": TIMEOUT_S, "socket_connect_timeout": TIMEOUT_S} | given
    options |= {"protocol": 2, "retry": Retry(NoBackoff(), 0), "decode_responses": False}
    options |= {"ssl": True} if scheme.startswith("rediss") else {}
    try:
        if service:
            return _through_sentinels(hosts, service, options, given)
        if len(hosts) < 2 and tuple(hosts) not in Cluster.known:
            address: dict[str, Any] = {"host": hosts[0][0], "port": hosts[0][1]} if hosts else {}
            client = redis.Redis(**address, **options)
            if not hosts or not _is_cluster(client):
                return client
        options.pop("db", None)
        return _FollowsItsSlot.from_pool(_pool(key, Cluster(hosts, options), options))
    except TypeError as error:
        raise UserError(f"--redis: {shown(url)} has an unknown option ({error})") from None


def close(client: Connection) -> None:
    sentinels = _sentinels_of(client)
    for one in (client, *(sentinels.sentinels if sentinels else ())):
        one.close()


def in_order(client: Connection, commands: Sequence[Sequence[object]]) -> list[Any]:
    """The replies to commands that are sent together over one connection.

    If a former primary refuses them all, they are sent once more over a new connection, which finds its successor.
    """
    replies: list[Any] = []
    deadline, has_reconnected = time.monotonic() + TIMEOUT_S, False
    while len(replies) < len(commands):
        with client.pipeline(transaction=False) as pipeline:
            for command in commands[len(replies) :]:
                pipeline.execute_command(*command)
            answers = pipeline.execute(raise_on_error=False)
        if any(map(is_from_former_primary, answers)):
            client.connection_pool.disconnect(inuse_connections=False)
            if all(map(is_from_former_primary, answers)) and not has_reconnected:
                has_reconnected = True
                continue
        for answer in answers:
            if isinstance(answer, _REDIRECTS):
                _follow(client, answer, deadline)
                break
            if isinstance(answer, Exception):
                raise answer
            replies.append(answer)
    return replies


def primary_of(client: Connection) -> Address | None:
    """The server that Sentinel or the cluster named last. It can change whenever any thread opens a connection."""
    return getattr(client.connection_pool, "master_address", None)


def leave_old_primary(client: Connection, *, in_a_hurry: bool = False) -> bool:
    """Whether Sentinel is replacing this server. If so, the next command asks for the primary anew."""
    pool, sentinels, primary = client.connection_pool, _sentinels_of(client), primary_of(client)
    if sentinels and primary and sentinels.are_replacing(pool.service_name, primary, in_a_hurry=in_a_hurry):
        pool.disconnect(inuse_connections=False)
        return True
    return False


def require_primary(client: Connection) -> None:
    if leave_old_primary(client):
        raise redis.ConnectionError(_REPLACED)


def require_same_primary(client: Connection, primary: Address | None) -> None:
    """Never waits for a sentinel that is known to be silent, so it can be asked before each write."""
    if leave_old_primary(client, in_a_hurry=True) or primary_of(client) != primary:
        raise redis.ConnectionError(_REPLACED)


def shown(url: str) -> str:
    """The URL without its credentials and options."""
    scheme, _, rest = url.partition("://")
    address = rest.partition("?")[0]
    return f"{scheme}://{address.rpartition('@')[2]}" if re.fullmatch(r"[a-z+]+", scheme) and rest else "the server"


def is_refusal(error: Exception) -> bool:
    """Whether trying again cannot help until someone changes the credentials or the ACL."""
    causes = (error, error.__cause__)
    return any(isinstance(cause, redis.AuthenticationError | redis.exceptions.NoPermissionError) for cause in causes)


def is_outage(error: Exception) -> bool:
    """Whether the server did not answer, rather than refuse a command."""
    return isinstance(error, redis.ConnectionError | redis.TimeoutError)


def is_from_former_primary(answer: object) -> bool:
    """It has been made a replica, or its replicas have left it for its successor."""
    return isinstance(answer, ReadOnlyError) or (isinstance(answer, ResponseError) and "NOREPLICAS" in str(answer))


@contextmanager
def explained(url: str) -> Iterator[None]:
    try:
        yield
    except REDIS_ERRORS as error:
        raise UserError(f"Redis at {shown(url)}: {error}") from None


def _parse(url: str) -> tuple[str, list[Address], str, dict[str, Any]]:
    # The errors of URL parsers quote the part that they stumbled on, which may be a piece of a password.
    try:
        parts = urlsplit(url)
        if "@" in parts.fragment or (parts.scheme != "unix" and "@" in parts.path + parts.query):
            raise ValueError
        if parts.scheme == "unix":
            options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
            options.pop("connection_class")
            return parts.scheme, [], "", {"unix_socket_path": options.pop("path")} | options
        if not re.fullmatch(r"rediss?(\+sentinel)?", parts.scheme):
            raise ValueError
        service, database, usual_port = "", parts.path.strip("/"), 6379
        if parts.scheme.endswith("+sentinel"):
            (service, _, database), usual_port = database.partition("/"), 26379
            if not service:
                raise ValueError
        credentials, at, addresses = parts.netloc.rpartition("@")
        options = parse_url(f"redis://{credentials}{at}/{database}?{parts.query}")  # type: ignore[no-untyped-call]
        usual_host, usual_port = options.pop("host", "localhost"), int(options.pop("port", usual_port))
        hosts = [urlsplit(f"//{address}") for address in addresses.split(",")]
        return (
            parts.scheme,
            [(host.hostname or usual_host, host.port or usual_port) for host in hosts],
            service,
            options,
        )
    except (ValueError, KeyError):
        raise UserError(
            f"--redis: not a URL of the form {_FORMS}; in a password, write / ? # @ as %2F %3F %23 %40"
        ) from None


def _is_cluster(client: Connection) -> bool:
    is_alone = False
    try:
        is_alone = b"cluster" not in client.execute_command("HELLO", 2)
    finally:
        if not is_alone:
            client.close()
    return not is_alone


def _through_sentinels(
    hosts: list[Address], service: str, options: dict[str, Any], given: dict[str, Any]
) -> Connection:
    login = {key: options.pop(f"sentinel_{key}", None) for key in ("username", "password")}
    transport = {
        key: value for key, value in options.items() if key.startswith(("socket_", "ssl", "protocol", "retry"))
    }
    brief = {key: given.get(key, _SENTINEL_TIMEOUT_S) for key in ("socket_timeout", "socket_connect_timeout")}
    return redis.Redis.from_pool(_pool(service, Sentinels(hosts, transport | brief | login), options))


def _pool(name: str, finder: Sentinels | Cluster, options: dict[str, Any]) -> redis.ConnectionPool:
    return SentinelConnectionPool(name, finder, **options)  # type: ignore[no-untyped-call]


def _sentinels_of(client: Connection) -> Sentinels | None:
    finder = getattr(client.connection_pool, "sentinel_manager", None)
    return finder if isinstance(finder, Sentinels) else None


def _follow(client: Connection, redirect: Exception, deadline: float) -> None:
    if time.monotonic() > deadline:
        raise redis.ConnectionError("the network's slot is moving to another node") from redirect
    client.connection_pool.disconnect(inuse_connections=False)
    time.sleep(_REDIRECT_PAUSE_S)
