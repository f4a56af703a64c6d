"""Opens a redis-py client for a URL: one server, Sentinel or Cluster. No password leaves this file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import redis
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.exceptions import RedisClusterException, RedisError
from redis.retry import Retry

from relaysched.errors import UserError

# redis-py's clients differ in type but not in what is used of them here.
Connection = Any
REDIS_ERRORS = (RedisError, RedisClusterException)
TIMEOUT_S = 3
_FORMS = "redis://, rediss://, unix://, redis+sentinel:// or rediss+sentinel://"


def connect(url: str) -> Connection:
    """A cluster is recognised by asking the server. Nothing is retried: a repeated write could count twice."""
    scheme, hosts, service, options = _parse(url)
    options = {"socket_timeout": TIMEOUT_S, "socket_connect_timeout": TIMEOUT_S} | options
    options |= {"protocol": 2, "retry": Retry(NoBackoff(), 0), "decode_responses": False}
    options |= {"ssl": True} if scheme.startswith("rediss") else {}
    try:
        if scheme.endswith("+sentinel"):
            return _through_sentinels(hosts, service, options)
        client = redis.Redis(**options)
    except TypeError as error:
        raise UserError(f"--redis: {shown(url)} has an unknown option ({error})") from None
    try:
        hello = client.execute_command("HELLO", 2)  # type: ignore[no-untyped-call]
    except BaseException:
        client.close()
        raise
    if b"cluster" not in hello:
        return client
    client.close()
    options.pop("db", None)
    return redis.RedisCluster(require_full_coverage=False, **options)


def shown(url: str) -> str:
    """The URL without its credentials and options."""
    scheme, _, rest = url.partition("://")
    address = rest.partition("?")[0]
    return f"{scheme}://{address.rpartition('@')[2]}" if re.fullmatch(r"[a-z+]+", scheme) and rest else "the server"


def is_refusal(error: Exception) -> bool:
    """Whether trying again cannot help until someone changes the credentials or the ACL."""
    causes = (error, error.__cause__)
    return any(isinstance(cause, redis.AuthenticationError | redis.exceptions.NoPermissionError) for cause in causes)


@contextmanager
def explained(url: str) -> Iterator[None]:
    try:
        yield
    except REDIS_ERRORS as error:
        raise UserError(f"Redis at {shown(url)}: {error}") from None


def _parse(url: str) -> tuple[str, list[tuple[str, int]], str, dict[str, Any]]:
    # The errors of URL parsers quote the part that they stumbled on, which may be a piece of a password.
    try:
        parts = urlsplit(url)
        if "@" in parts.fragment or (parts.scheme != "unix" and "@" in parts.path + parts.query):
            raise ValueError
        if not parts.scheme.endswith("+sentinel"):
            options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
            options.pop("connection_class", None)
            if "path" in options:
                options["unix_socket_path"] = options.pop("path")
            return parts.scheme, [], "", options
        credentials, at, addresses = parts.netloc.rpartition("@")
        service, _, database = parts.path.strip("/").partition("/")
        hosts = [urlsplit(f"//{address}") for address in addresses.split(",")]
        options = parse_url(f"redis://{credentials}{at}/{database}?{parts.query}")  # type: ignore[no-untyped-call]
        if not service:
            raise ValueError
        return parts.scheme, [(host.hostname or "localhost", host.port or 26379) for host in hosts], service, options
    except ValueError:
        raise UserError(
            f"--redis: not a URL of the form {_FORMS}; in a password, write / ? # @ as %2F %3F %23 %40"
        ) from None


def _through_sentinels(hosts: list[tuple[str, int]], service: str, options: dict[str, Any]) -> Connection:
    login = {key: options.pop(f"sentinel_{key}", None) for key in ("username", "password")}
    transport = {key: value for key, value in options.items() if key.startswith(("socket_", "ssl", "protocol"))}
    sentinel = redis.Sentinel(hosts, sentinel_kwargs=transport | login, **options)
    return sentinel.master_for(service)


def close(client: Connection) -> None:
    manager = getattr(getattr(client, "connection_pool", None), "sentinel_manager", None)
    for one in (client, *(manager.sentinels if manager else ())):
        one.close()
