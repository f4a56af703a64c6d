import pytest

from tests.builders import release
from tests.cli.desk import DAY, Desk


@pytest.fixture
def desk(store, server, tmp_path, capsys, monkeypatch):
    # The daemon's own log lines would mix with the command's output.
    monkeypatch.setattr("relaysched.daemon.writer._log", lambda record: None)
    desk = Desk(store, server.url, tmp_path, capsys, monkeypatch)
    desk.send(release(("A", 0, 10 * DAY)))
    yield desk
    desk.stop()
