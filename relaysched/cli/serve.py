"""`serve`."""

import errno
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated

from typer import Exit, Option

from relaysched.cli import options
from relaysched.cli.options import Target, finite, grouped, policy_flags, time_of

HttpAddress = Annotated[str | None, Option("--http", metavar="HOST:PORT|off", help="Default: 127.0.0.1:8750.")]


@grouped
def serve(
    target: Target,
    http: HttpAddress = None,
    algorithm: options.Algorithm = None,
    objective: options.Objective = None,
    start: Annotated[str | None, Option(metavar="TIME", help="For a rehearsal: start the clock here.")] = None,
    speed: Annotated[
        float, Option(min=0.001, callback=finite, help="For a rehearsal: run the clock this much faster.")
    ] = 1,
) -> None:
    """Run the daemon. Further daemons on the same network stand by. SIGHUP reloads the settings."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from relaysched.daemon.live_settings import LiveSettings
    from relaysched.daemon.log_lines import configure_logging
    from relaysched.daemon.service import Service
    from relaysched.launch.http_process import http_server
    from relaysched.launch.webhook_process import webhook_process
    from relaysched.store.clock import Clock
    from relaysched.store.embedded import EmbeddedServer

    flags = {"http.address": http} | policy_flags(algorithm=algorithm, objective=objective)
    settings = LiveSettings(lambda: target.settings(flags), target.config)
    clock_start = time_of("--start", start) if start else None
    configure_logging(settings.daemon.log_level)
    # Until the service can take over the signals, both unwind the stack, which stops an embedded server.
    signal.signal(signal.SIGTERM, _exit)
    with _restartable(), ExitStack() as stack:
        if settings.daemon.redis:
            url, revive = settings.daemon.redis.get_secret_value(), None
        else:
            server = stack.enter_context(EmbeddedServer(settings.daemon.data_dir))
            stack.enter_context(server.serving(settings.daemon.network))
            url, revive = server.url, server.ensure_running
        service = Service(settings, url, Clock.starting(clock_start, speed), revive)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: service.stop())
        signal.signal(signal.SIGHUP, lambda *_: service.control.signal_reload())
        stack.enter_context(http_server(settings, url, service))
        stack.enter_context(webhook_process(settings, url, service))
        service.run()


@contextmanager
def _restartable() -> Iterator[None]:
    """Status 2 tells a supervisor that a restart cannot help. With a fault of the host it can."""
    import structlog

    from relaysched.store.embedded import ServerDown

    try:
        yield
    except (ServerDown, OSError) as error:
        if isinstance(error, PermissionError | NotADirectoryError | FileExistsError | FileNotFoundError):
            raise
        is_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
        structlog.get_logger().error("the daemon cannot run" + ": the disk is full" * is_full, error=str(error))
        raise Exit(1) from None


def _exit(*_: object) -> None:
    raise SystemExit(0)
