"""Settings of the daemon's connection and storage."""

import os
from pathlib import Path

from pydantic import Field, SecretStr

from relaysched.config.section import Section


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "relaysched"


class Daemon(Section):
    redis: SecretStr | None = Field(default=None, description="A server's URL; without it, the embedded server.")
    network: str = Field(default="default", pattern=r"^[^{}\s*?\[\]\\/]{1,100}$")
    data_dir: Path = Field(default_factory=_default_data_dir)
    lease_s: float = Field(default=1.5, ge=0.2, le=600)
    snapshot_every_s: float = Field(default=30, gt=0)
    archive_every_s: float = Field(default=60, gt=0)
    history_s: float = Field(default=86_400, ge=0, description="How long archived entries stay in the streams.")
    log_level: str = Field(default="info", pattern="^(debug|info|warning|error)$")
