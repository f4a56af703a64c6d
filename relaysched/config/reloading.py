"""Which settings a running daemon can take over, and how daemons compare theirs. A new table needs no code here."""

import json
from hashlib import sha256
from pathlib import Path

from pydantic import SecretStr, ValidationError

from relaysched.config.daemon import Daemon
from relaysched.config.http import Http
from relaysched.config.settings import Settings
from relaysched.errors import UserError


def without_restart(running: Settings, new: Settings) -> tuple[Settings, list[str]]:
    """The new settings but for those that only a restart can change, and the names of those that differ."""
    waiting = [
        f"daemon.{key}" for key in Daemon.model_fields if getattr(running.daemon, key) != getattr(new.daemon, key)
    ]
    if new.http.address != running.http.address:
        waiting.append("http.address")
    try:
        http = Http.model_validate(dict(new.http) | {"address": running.http.address})
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise UserError(f"http.address changes only at a restart, and {cause}") from None
    return new.model_copy(update={"daemon": running.daemon, "http": http}), waiting


def digests(settings: Settings) -> dict[str, str]:
    """One for each table that all daemons of a network should share. They can be published, unlike the tables."""
    tables = settings.model_dump(exclude_defaults=True, exclude={"http": {"address"}})
    own = {"daemon", "links"} | ({"http"} if settings.http.endpoint is None else set())
    return {
        name: sha256(json.dumps(tables.get(name, {}), sort_keys=True, default=_comparable).encode()).hexdigest()[:16]
        for name in Settings.model_fields
        if name not in own
    }


def _comparable(value: object) -> str:
    if isinstance(value, SecretStr):
        return value.get_secret_value()
    # Each machine may keep its orbit files in another folder.
    return value.name if isinstance(value, Path) else str(value)
