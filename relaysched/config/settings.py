"""All settings, and where they come from: a TOML file, then RELAYSCHED_ variables, then flags."""

import json
import os
import re
import tomllib
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

import tomli_w
from pydantic import BaseModel, Field, ValidationError, ValidationInfo, field_validator
from pydantic_core import ErrorDetails

from relaysched.config.daemon import Daemon
from relaysched.config.http import Http
from relaysched.config.links import Links
from relaysched.config.orbits import Orbits
from relaysched.config.scheduling import Scheduling
from relaysched.config.webhooks import Webhook
from relaysched.errors import BadInput, UserError, did_you_mean, warn
from relaysched.text import read_text

_PREFIX = "RELAYSCHED_"
_SHORT_NAMES = {
    "redis": "daemon.redis",
    "redis_url": "daemon.redis",
    "redis_password": "daemon.redis_password",
    "network": "daemon.network",
    "data_dir": "daemon.data_dir",
    "http": "http.address",
}


class Settings(Scheduling):
    daemon: Daemon = Field(default_factory=Daemon)
    http: Http = Http()
    orbits: Orbits = Orbits()
    links: Links = Links()
    webhooks: dict[str, Webhook] = Field(default_factory=dict)

    @field_validator("webhooks")
    @classmethod
    def _for_known_users(cls, webhooks: dict[str, Webhook], info: ValidationInfo) -> dict[str, Webhook]:
        http: Http | None = info.data.get("http")
        for name, webhook in webhooks.items():
            if http and webhook.user is not None and webhook.user not in http.users:
                hint = did_you_mean(webhook.user, http.users)
                raise ValueError(f"{name!r} is for the user {webhook.user!r}, who is not in [http.users]{hint}")
        return webhooks


def load_settings(
    path: Path | None = None,
    flags: Mapping[str, Any] | None = None,
    *,
    base: Scheduling | None = None,
    encoding: str | None = None,
) -> Settings:
    """`flags` has dotted keys such as `policy.algorithm`, and None where not given. `base` stands in for a file."""
    text = read_text(path, encoding) if path else ""
    tables = _parse(text, path) if path else base.model_dump() if base else {}
    origins: dict[str, str] = {}
    given = ((key, value, "command line") for key, value in (flags or {}).items() if value is not None)
    for key, value, origin in (*_from_environment(), *given):
        table, _, name = key.partition(".")
        if isinstance(section := tables.setdefault(table, {}), dict):
            section[name] = value
        origins[key] = origins[table] = origin
    try:
        return Settings.model_validate(tables)
    except ValidationError as error:
        raise BadInput([_describe(fault, origins, path, text) for fault in error.errors()]) from None


def to_toml(settings: Scheduling) -> str:
    """The settings that a replay needs, and no secret."""
    return tomli_w.dumps(settings.scheduling().model_dump(exclude_none=True))


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise UserError(f"{path}: not valid TOML: {error}") from None
    # Paths in a file count from its folder, wherever the command is run.
    orbits, daemon = tables.get("orbits"), tables.get("daemon")
    for key in ("relays", "users"):
        if isinstance(orbits, dict) and isinstance(files := orbits.get(key), str | list):
            orbits[key] = [_beside(path, file) for file in ([files] if isinstance(files, str) else files)]
    if isinstance(daemon, dict) and "data_dir" in daemon:
        daemon["data_dir"] = _beside(path, daemon["data_dir"])
    return tables


def _beside(path: Path, value: object) -> object:
    try:
        return path.parent / Path(value).expanduser() if isinstance(value, str) else value
    except RuntimeError:
        raise UserError(f"{path}: {value!r} begins with a home folder that this machine does not know") from None


def _from_environment() -> Iterator[tuple[str, Any, str]]:
    for variable, value in sorted(os.environ.items()):
        if not variable.startswith(_PREFIX) or not value:
            continue
        name = variable.removeprefix(_PREFIX).lower().replace("__", "_")
        table, _, key = name.partition("_")
        if name in _SHORT_NAMES:
            yield _SHORT_NAMES[name], value, variable
        elif table in Settings.model_fields and key:
            yield f"{table}.{key}", _structured(value, table, key), variable
        else:
            # Only a warning: container platforms invent variables from a service's name.
            known = [_PREFIX + key.replace(".", "_").upper() for key in (*_SHORT_NAMES, *_all_keys())]
            warn(f"{variable} is not a setting" + did_you_mean(variable, known))


def _structured(value: str, table: str, key: str) -> Any:
    if table == "orbits" and key in ("relays", "users"):
        return value.split(os.pathsep)
    try:
        return json.loads(value) if value.startswith("{") and key != "token" else value
    except ValueError:
        return value


def _all_keys() -> list[str]:
    return [f"{table}.{key}" for table in Settings.model_fields for key in _keys_at((table,))]


def _keys_at(location: tuple[int | str, ...]) -> list[str]:
    kind: Any = Settings
    for part in location:
        is_model = isinstance(kind, type) and issubclass(kind, BaseModel)
        kind = kind.model_fields[part].annotation if is_model else get_args(kind)[-1]
    return list(getattr(kind, "model_fields", ()))


def _describe(fault: ErrorDetails, origins: dict[str, str], path: Path | None, text: str) -> str:
    location = fault["loc"]
    key, last = ".".join(map(str, location)), str(location[-1])
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if fault["type"] == "extra_forbidden":
        elsewhere = [known for known in _all_keys() if known.endswith("." + last)]
        hint = f"; did you mean {elsewhere[0]!r}?" if elsewhere else did_you_mean(last, _keys_at(location[:-1]))
        cause = "unknown setting" + hint
    elif fault["type"] == "literal_error":
        cause += did_you_mean(str(fault["input"]), re.findall(r"'([^']+)'", cause))
    place = origins.get(".".join(map(str, location[:2])))
    if place is None:
        line = _line_of(location, text)
        place = f"{path}, line {line}" if line else str(path)
    return f"{place}: {key}: {cause}"


def _line_of(location: tuple[int | str, ...], text: str) -> int:
    """Where a key is set or, if it is missing, where its table begins. 0 if the file has neither.

    The parser tells no positions, so this looks for the shortest beginning of the file that has the key.
    """
    lines = text.split("\n")

    def depth_within(count: int) -> int:
        """How many parts of the location the first lines have. A value that they cut off is read to its end."""
        for end in range(count, len(lines) + 1):
            with suppress(tomllib.TOMLDecodeError):
                return _depth_in(tomllib.loads("\n".join([*lines[:end], ""])), location)
        return 0

    return bisect_left(range(len(lines)), depth_within(len(lines)), key=depth_within)


def _depth_in(table: object, location: tuple[int | str, ...]) -> int:
    if location and isinstance(table, dict) and location[0] in table:
        return 1 + _depth_in(table[location[0]], location[1:])
    return 0
