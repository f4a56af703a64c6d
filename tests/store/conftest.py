import shlex

import pytest

from relaysched.cli.app import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, caplog):
    """A command, in this process. Returns all that it printed and warned of."""

    def run(line, code=0):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("sys.argv", ["relaysched", *shlex.split(line)])
        capsys.readouterr(), caplog.clear()
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert ended.value.code == code, printed
        return printed.out + printed.err + "\n".join(caplog.messages)

    return run


@pytest.fixture
def data_dir(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def on_the_server(server, data_dir, monkeypatch):
    """Commands go to the `server`."""
    monkeypatch.setenv("RELAYSCHED_REDIS", server.url)
    monkeypatch.setenv("RELAYSCHED_DATA_DIR", str(data_dir))
