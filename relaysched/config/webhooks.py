"""Settings of one receiver of webhooks."""

from base64 import b64decode
from contextlib import suppress
from typing import Literal, get_args
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator

from relaysched.config.section import Section

MessageType = Literal["decision", "pass.setup", "pass.start", "pass.end"]


class Webhook(Section):
    # A URL may hold a password or a token, so it is as secret as the secret.
    url: SecretStr
    secret: SecretStr
    user: str | None = Field(default=None, description="It is told what this HTTP user may see; default: everything.")
    types: tuple[MessageType, ...] = Field(default=get_args(MessageType), min_length=1)

    @property
    def key(self) -> bytes:
        return _key_in(self.secret)

    @field_validator("url")
    @classmethod
    def _is_a_web_address(cls, url: SecretStr) -> SecretStr:
        text = url.get_secret_value()
        with suppress(ValueError):
            parts = urlsplit(text)
            is_one_word = text.isprintable() and " " not in text
            if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and is_one_word:
                return url
        raise ValueError("must be an address such as https://example.org/hook")

    @field_validator("secret")
    @classmethod
    def _holds_a_key(cls, secret: SecretStr) -> SecretStr:
        with suppress(ValueError):
            if _key_in(secret):
                return secret
        raise ValueError("must be whsec_ and a key in base64; `openssl rand -base64 32` makes one")


def _key_in(secret: SecretStr) -> bytes:
    text = secret.get_secret_value().removeprefix("whsec_")
    return b64decode(text + "=" * (-len(text) % 4), validate=True)
