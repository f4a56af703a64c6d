import os
import subprocess
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from harness.processes import DURABLE, RELAYSCHED, Daemon, RedisServer
from relaysched.client import Client
from relaysched.store.store import Store

settings.register_profile(
    "quick", max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("long", settings.get_profile("quick"), derandomize=False, max_examples=3000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
pytest.register_assert_rewrite("tests.builders", "tests.live")


@pytest.fixture(autouse=True)
def _no_outside_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "home"))
    for name in [name for name in os.environ if name.startswith("RELAYSCHED_")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def need():
    """Skips a test that lacks a program, except in CI, which installs them all."""

    def need(path, name):
        if not path:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return need


@pytest.fixture
def keep():
    with ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def server(tmp_path, keep):
    return keep(RedisServer(tmp_path / "redis", *DURABLE))


@pytest.fixture
def store(server, keep):
    return keep(Store(server.url, "default"))


@pytest.fixture
def client(server, keep):
    return keep(Client(server.url))


@pytest.fixture
def term(store):
    """A leader without a daemon around it. It works only when it is given a turn."""
    from tests.live import lead

    return lead(store)


@pytest.fixture
def serve(tmp_path, keep, request):
    """Starts a daemon, by default on the `server`, and waits until it leads."""

    def serve(*options, url="", until="leading", **given):
        url = request.getfixturevalue("server").url if url == "" else url
        daemon = keep(Daemon(tmp_path, url, *options, **given))
        if until:
            daemon.until(until)
        return daemon

    return serve


@pytest.fixture
def cli(tmp_path):
    def cli(*arguments, code=0, stdin=None):
        command = [*RELAYSCHED, *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, input=stdin, capture_output=True, text=True, timeout=300)
        assert done.returncode == code, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    return cli
