"""One attempt to hand a message to a receiver."""

import ssl
import time

import httpx

from relaysched import __version__
from relaysched.config.webhooks import Webhook
from relaysched.web.webhooks.messages import Message

_TIMEOUT_S = 15
_MOST_BYTES_READ = 65_536


class Receiver:
    def __init__(self, webhook: Webhook) -> None:
        self._webhook = webhook
        self._client = httpx.Client(
            headers={"user-agent": f"relaysched/{__version__}"},
            timeout=_TIMEOUT_S,
            follow_redirects=False,
            verify=ssl.create_default_context(),
            trust_env=False,
        )

    def post(self, message: Message) -> str | None:
        """Returns why it failed, if it did. That is published, so it holds nothing of the URL or of the answer."""
        url, headers = self._webhook.url.get_secret_value(), message.headers(self._webhook.key, int(time.time()))
        try:
            with self._client.stream("POST", url, content=message.body, headers=headers) as answer:
                _skip_body(answer)
        except httpx.TimeoutException:
            return f"no answer within {_TIMEOUT_S} s"
        except httpx.ConnectError as error:
            # If the certificate is for another name, the error quotes the host.
            return f"cannot connect: {error}".replace(repr(error.request.url.raw_host.decode()), "the URL's host")
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            return f"no usable answer: {type(error).__name__}"
        if answer.is_success:
            return None
        return f"it answered {answer.status_code}" + ", and redirects are not followed" * answer.is_redirect


def _skip_body(answer: httpx.Response) -> None:
    """A connection can be used again only once its answer is read. An endless one is not worth that."""
    deadline = time.monotonic() + _TIMEOUT_S
    for _ in answer.iter_raw():
        if answer.num_bytes_downloaded > _MOST_BYTES_READ or time.monotonic() > deadline:
            return
