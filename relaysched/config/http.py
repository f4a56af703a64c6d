"""Settings of the HTTP server."""

from ipaddress import ip_address
from typing import Self

from pydantic import SecretStr, field_validator, model_validator

from relaysched.config.section import Section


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


class Http(Section):
    address: str = "127.0.0.1:8750"
    token: SecretStr | None = None

    @property
    def endpoint(self) -> tuple[str, int] | None:
        return None if self.address == "off" else _host_and_port(self.address)

    @field_validator("token")
    @classmethod
    def _empty_is_none(cls, token: SecretStr | None) -> SecretStr | None:
        return token or None

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        if self.endpoint and not is_loopback(self.endpoint[0]) and not self.token:
            raise ValueError(
                f"{self.address} is not a loopback address, so it needs http.token (RELAYSCHED_HTTP_TOKEN)"
            )
        return self
