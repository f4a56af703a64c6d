"""Runs the HTTP server in a process of its own, so that no client can take time from the scheduler."""

import errno
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import NamedTuple

import structlog

from relaysched.config.http import Http
from relaysched.config.settings import Settings
from relaysched.daemon.live_settings import LiveSettings
from relaysched.daemon.service import Service
from relaysched.daemon.sidecar import PROCESSES, Sidecar
from relaysched.errors import UserError

log = structlog.get_logger()
_NEWS_EVERY_S = 0.5
_TAKES_SETTINGS_WITHIN_S = 10
# Faults of the moment: another process has the port, or the network interface is not up yet.
_PASSING = (errno.EADDRINUSE, errno.EADDRNOTAVAIL, socket.EAI_AGAIN)


class _News(NamedTuple):
    """What the daemon tells its HTTP process directly, since it must arrive even while Redis is down."""

    last_sign_of_life: float
    alarm_kinds: list[str]
    changed_settings: Settings | None


class _HttpProcess:
    def __init__(self, listener: socket.socket, settings: LiveSettings, url: str, service: Service) -> None:
        self._listener, self._settings, self._url, self._service = listener, settings, url, service
        self.sidecar = Sidecar("http", settings.daemon.log_level, service.alarms)
        self._pipe: Connection | None = None
        self._its_settings = settings.current
        self._lock = threading.Lock()

    def update(self) -> None:
        """On return no process serves under old settings: one that does not take the new ones is replaced."""
        with self._lock:
            settings = self._settings.current
            if not (self.sidecar.is_alive and self._tell(None if settings is self._its_settings else settings)):
                self._pipe, theirs = PROCESSES.Pipe()
                with theirs:
                    self.sidecar.start(_serve, self._listener, settings, self._url, self._service.name, theirs)
            self._its_settings = settings

    def _tell(self, changed: Settings | None) -> bool:
        assert self._pipe
        kinds = [kind for kind, _ in self._service.alarms.health().alarms]
        with suppress(EOFError, OSError):
            self._pipe.send(_News(self._service.last_sign_of_life, kinds, changed))
            return changed is None or (self._pipe.poll(_TAKES_SETTINGS_WITHIN_S) and self._pipe.recv())
        return False


@contextmanager
def http_server(settings: LiveSettings, url: str, service: Service) -> Iterator[None]:
    listener = _listen(settings.current.http)
    if listener is None:
        yield
        return
    process = _HttpProcess(listener, settings, url, service)
    service.jobs.every("http", _NEWS_EVERY_S, process.update)
    settings.listeners.append(process.update)
    host, port = listener.getsockname()[:2]
    log.info("console and API", url=f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/")
    try:
        yield
    finally:
        process.sidecar.stop()
        listener.close()


def _listen(http: Http) -> socket.socket | None:
    if http.endpoint is None:
        return None
    try:
        listener = socket.create_server(
            http.endpoint, family=socket.AF_INET6 if ":" in http.endpoint[0] else socket.AF_INET
        )
    except OSError as error:
        if "address" in http.model_fields_set:
            message = f"--http {http.address}: {error.strerror}"
            raise (OSError(error.errno, message) if error.errno in _PASSING else UserError(message)) from None
        # A second daemon on one host should not fail over a port that nobody asked for.
        log.warning(
            "the default HTTP port is taken, so there is no console; choose one with --http", address=http.address
        )
        return None
    # Connections inherit it. Without it, a kept-alive one waits for a delayed ACK between headers and body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _serve(listener: socket.socket, settings: Settings, url: str, daemon: str, pipe: Connection) -> None:
    import uvicorn

    from relaysched.web.application import create_app
    from relaysched.web.desk import Desk
    from relaysched.web.mirror import Mirror

    mirror = Mirror(url, settings.daemon.network, daemon)
    desk = Desk(mirror, settings)

    def take_news() -> None:
        with suppress(EOFError, OSError):
            while True:
                news: _News = pipe.recv()
                mirror.last_sign_of_life, mirror.own_alarm_kinds = news.last_sign_of_life, news.alarm_kinds
                if news.changed_settings:
                    desk.settings = news.changed_settings
                    pipe.send(True)

    threading.Thread(target=take_news, daemon=True).start()
    mirror.start()
    config = uvicorn.Config(create_app(desk), log_config=None, access_log=False, timeout_graceful_shutdown=1)
    uvicorn.Server(config).run([listener])
