"""A receiver of webhooks on this machine, which checks each message with the Standard Webhooks library."""

import json
import threading
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple, Self

from standardwebhooks import Webhook, WebhookVerificationError

from relaysched.events.passes import Pass
from relaysched.store.journal import Batch

SECRET = "whsec_" + b64encode(b"a key of thirty-two bytes, or so").decode()


class Attempt(NamedTuple):
    id: str
    message: dict[str, Any]
    status: int


class Receiver:
    """`answer` gives the status for the next request, and may take its time."""

    def __init__(self, answer: Callable[[], int] = lambda: 204, location: str = "/elsewhere") -> None:
        self.answer = answer
        self.attempts: list[Attempt] = []
        self.unverified: list[str] = []
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def handle(self) -> None:
                with suppress(ConnectionError):
                    super().handle()

            def do_POST(self) -> None:
                length = int(self.headers["content-length"])
                # A sender that is killed may leave half a request.
                if len(body := self.rfile.read(length)) == length:
                    self.send_response(receiver._take(body, dict(self.headers)))
                    self.send_header("location", location)
                    self.send_header("content-length", "0")
                    self.end_headers()

            def log_message(self, format: str, *args: Any) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/hook?key=part-of-the-url"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def settings(self, name: str, **more: object) -> str:
        values = {"url": self.url, "secret": SECRET, **more}
        return f"\n[webhooks.{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items())

    def messages(self) -> list[dict[str, Any]]:
        """Those that it accepted, without repeats."""
        return list({attempt.id: attempt.message for attempt in list(self.attempts) if attempt.status < 300}.values())

    def _take(self, body: bytes, headers: dict[str, str]) -> int:
        try:
            message = Webhook(SECRET).verify(body, headers)
        except WebhookVerificationError as error:
            self.unverified.append(str(error))
            return 401
        status = self.answer()
        self.attempts.append(Attempt(headers["webhook-id"], message, status))
        return status


def delivery_problems(receiver: Receiver, batches: list[Batch], through: tuple[int, int]) -> Iterator[str]:
    """Without its repeats, a receiver has the history since it was set up, in order, but for the gaps it was told."""
    yield from (f"a message was not signed properly: {error}" for error in receiver.unverified)
    messages = receiver.messages()
    gaps = [span for message in messages if message["type"] == "gap" for span in message["data"].items()]
    trimmed = {(stream, seq) for stream, span in gaps for seq in range(span["from"], span["through"] + 1)}
    got = [message["data"] for message in messages if message["type"] != "gap"]
    stored = {
        ("passes" if isinstance(entry, Pass) else "decisions", entry.seq): json.loads(entry.to_json())
        for batch in batches
        if "passes" in batch.head.totals
        for entry in batch.entries
    }
    names = [("passes" if "type" in data else "decisions", data["seq"]) for data in got]
    received, last = set(names), dict(zip(("decisions", "passes"), through, strict=True))
    if got != [data for name, data in stored.items() if name in received]:
        yield "a receiver got a message out of order, under two ids, or unlike the history"
    accounted_for = received | trimmed
    if missing := [name for name in stored if name[1] <= last[name[0]] and name not in accounted_for]:
        yield f"a receiver was neither sent nor told of {len(missing)} messages, first {missing[0]}"


def deliveries_to(receiver: Receiver) -> dict[str, int]:
    messages = receiver.messages()
    gaps = sum(message["type"] == "gap" for message in messages)
    return {"attempts": len(receiver.attempts), "messages": len(messages), "gaps": gaps}
