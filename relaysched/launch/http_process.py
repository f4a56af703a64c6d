"""Runs the HTTP server in a process of its own, so that no client can take time from the scheduler."""

import ctypes
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import structlog

from relaysched.config.http import Http
from relaysched.config.settings import Settings
from relaysched.daemon.service import Service
from relaysched.daemon.sidecar import PROCESSES, Sidecar
from relaysched.errors import UserError

log = structlog.get_logger()
_WATCH_EVERY_S = 0.5


@contextmanager
def http_server(settings: Settings, url: str, service: Service) -> Iterator[None]:
    listener = _listen(settings.http)
    if listener is None:
        yield
        return
    sidecar = Sidecar("http", settings.daemon.log_level, service.alarms)
    sign_of_life = PROCESSES.RawValue(ctypes.c_double, service.last_sign_of_life)

    def watch() -> None:
        sign_of_life.value = service.last_sign_of_life
        if not sidecar.is_alive:
            sidecar.start(_serve, listener, settings, url, service.name, sign_of_life)

    service.jobs.every("http", _WATCH_EVERY_S, watch)
    host, port = listener.getsockname()[:2]
    log.info("console and API", url=f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/")
    try:
        yield
    finally:
        sidecar.stop()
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
            raise UserError(f"--http {http.address}: {error.strerror}") from None
        # A second daemon on one host should not fail over a port that nobody asked for.
        log.warning(
            "the default HTTP port is taken, so there is no console; choose one with --http", address=http.address
        )
        return None
    # Connections inherit it. Without it, a kept-alive one waits for a delayed ACK between headers and body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _serve(listener: socket.socket, settings: Settings, url: str, daemon: str, sign_of_life: ctypes.c_double) -> None:
    import uvicorn

    from relaysched.web.application import create_app
    from relaysched.web.mirror import Mirror

    mirror = Mirror(url, settings.daemon.network, daemon, lambda: sign_of_life.value)
    mirror.start()
    config = uvicorn.Config(
        create_app(mirror, settings), log_config=None, access_log=False, timeout_graceful_shutdown=1
    )
    uvicorn.Server(config).run([listener])
