"""All settings, and where they come from: a TOML file, then RELAYSCHED_ variables, then flags."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from relaysched.config.daemon import Daemon
from relaysched.config.http import Http
from relaysched.config.orbits import Orbits
from relaysched.config.scheduling import Scheduling
from relaysched.text import read_text


class Settings(Scheduling):
    daemon: Daemon = Daemon()
    http: Http = Http()
    orbits: Orbits = Orbits()


def load_settings(path: Path | None = None, flags: Mapping[str, Any] | None = None) -> Settings:
    """`flags` has dotted keys such as `policy.algorithm`; a value of None means the flag was not given."""
    tables = tomllib.loads(read_text(path)) if path else {}
    for key, value in (flags or {}).items():
        if value is not None:
            table, name = key.split(".")
            tables.setdefault(table, {})[name] = value
    return Settings.model_validate(tables)


def to_toml(settings: Scheduling) -> str:
    return tomli_w.dumps(settings.scheduling().model_dump(exclude_none=True))
