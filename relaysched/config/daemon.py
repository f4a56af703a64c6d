"""Settings of the daemon's connection and storage."""

import os
from pathlib import Path
from urllib.parse import quote

from pydantic import Field, SecretStr, ValidationInfo, field_validator

from relaysched.config.section import Section


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "relaysched"


class Daemon(Section):
    redis_password: SecretStr | None = Field(default=None, description="Unescaped, for a URL that has none.")
    redis: SecretStr | None = Field(default=None, description="A server's URL; without it, the embedded server.")
    network: str = Field(default="default", pattern=r"^[^{}\s*?\[\]\\/]{1,100}$")
    data_dir: Path = Field(default_factory=_default_data_dir)
    lease_s: float = Field(default=1.5, ge=0.2, le=600)
    stall_s: float = Field(default=20, ge=0.5, description="A step that takes longer is broken off.")
    clock_step_s: float = Field(default=60, ge=10, description="A larger jump of the clock is not followed.")
    snapshot_every_s: float = Field(default=30, gt=0)
    archive_every_s: float = Field(default=60, gt=0)
    history_s: float = Field(default=86_400, ge=0, description="How long archived entries stay in the streams.")
    log_level: str = Field(default="info", pattern="^(debug|info|warning|error)$")

    @field_validator("redis")
    @classmethod
    def _with_its_password(cls, url: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        password = info.data.get("redis_password")
        if not url or not password:
            return url
        scheme, slashes, rest = url.get_secret_value().partition("://")
        authority, slash, path = rest.partition("/")
        credentials, _, hosts = authority.rpartition("@")
        user, _, own_password = credentials.partition(":")
        if own_password:
            return url
        login = f"{user}:{quote(password.get_secret_value(), safe='')}"
        return SecretStr(f"{scheme}{slashes}{login}@{hosts}{slash}{path}")
