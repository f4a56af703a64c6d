"""Settings of the HTTP server and its users."""

import re
from hashlib import sha256
from ipaddress import ip_address
from typing import Literal, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from relaysched.config.section import Section

Role = Literal["viewer", "customer", "operator"]
# The name under which the holder of `http.token` acts, once there are users.
TOKEN_HOLDER = "http.token"


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not port.isdecimal() or int(port) > 65535:
        raise ValueError(f"must be HOST:PORT or off, not {address!r}")
    return host.strip("[]") or "127.0.0.1", int(port)


def digest_of(token: bytes) -> bytes:
    return sha256(token).digest()


class User(Section):
    token: SecretStr | None = None
    token_sha256: SecretStr | None = None
    role: Role
    spacecraft: tuple[str, ...] = ()
    max_priority: float | None = Field(default=None, gt=0)
    emergencies: bool = False
    max_open_tasks: int = Field(default=10_000, gt=0)
    requests_per_s: float | None = Field(default=None, gt=0, description="In place of the one in [http].")

    @property
    def digest(self) -> bytes:
        if self.token_sha256:
            return bytes.fromhex(self.token_sha256.get_secret_value())
        assert self.token
        return digest_of(self.token.get_secret_value().encode())

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.token) == bool(self.token_sha256):
            raise ValueError("give one of token and token_sha256")
        if self.token_sha256 and not re.fullmatch(r"[0-9a-fA-F]{64}", self.token_sha256.get_secret_value()):
            raise ValueError("token_sha256 must be 64 hexadecimal digits")
        if self.digest == digest_of(b""):
            raise ValueError("token_sha256 is the digest of an empty token")
        if self.role == "customer" and not self.spacecraft:
            raise ValueError("a customer needs spacecraft, the list of those that it may book for")
        if self.role != "customer" and (self.spacecraft or self.max_priority):
            raise ValueError(f"spacecraft and max_priority limit only a customer, and the role is {self.role}")
        return self


class Http(Section):
    address: str = "127.0.0.1:8750"
    token: SecretStr | None = None
    users: dict[str, User] = Field(default_factory=dict)
    requests_per_s: float = Field(default=25, gt=0, description="Of each user, in the long run.")
    burst: int = Field(default=200, gt=0, description="Requests that a user who has rested may make at once.")

    @property
    def endpoint(self) -> tuple[str, int] | None:
        return None if self.address == "off" else _host_and_port(self.address)

    @property
    def token_holders(self) -> dict[str, User]:
        """The users, and the operator who holds `token`."""
        return self.users | ({TOKEN_HOLDER: User(token=self.token, role="operator")} if self.token else {})

    @field_validator("token")
    @classmethod
    def _empty_is_none(cls, token: SecretStr | None) -> SecretStr | None:
        return token or None

    @field_validator("users")
    @classmethod
    def _usable_names(cls, users: dict[str, User]) -> dict[str, User]:
        for name in users:
            # A customer's ids are stored behind its name and a slash.
            if not 0 < len(name) <= 64 or "/" in name:
                raise ValueError(f"the name {name!r:.80} must have 1 to 64 characters and no slash")
            if name == TOKEN_HOLDER:
                raise ValueError(f"the name {name!r} is reserved")
        return users

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        if self.endpoint and not is_loopback(self.endpoint[0]) and not self.token_holders:
            raise ValueError(
                f"{self.address} is not a loopback address, so it needs http.token (RELAYSCHED_HTTP_TOKEN) "
                "or [http.users]"
            )
        holders: dict[bytes, str] = {}
        for name, user in self.token_holders.items():
            if (other := holders.setdefault(user.digest, name)) != name:
                raise ValueError(f"{other!r} and {name!r} have the same token")
        return self
