import pytest

from relaysched.config.settings import load_settings, to_toml
from relaysched.errors import UserError


@pytest.fixture
def file(tmp_path):
    def file(text, encoding="utf-8"):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        return tmp_path / "s.toml"

    return file


def test_flags_override_variables_which_override_the_file(file, monkeypatch):
    path = file("[rules]\nsetup_s = 1\nteardown_s = 1\nmin_piece_s = 1")
    monkeypatch.setenv("RELAYSCHED_RULES_SETUP_S", "2")
    monkeypatch.setenv("RELAYSCHED_RULES__TEARDOWN_S", "2")
    monkeypatch.setenv("RELAYSCHED_NETWORK", "west")
    loaded = load_settings(path, {"rules.setup_s": 3, "rules.teardown_s": None})
    assert (loaded.rules.setup_s, loaded.rules.teardown_s, loaded.rules.min_piece_s) == (3, 2, 1)
    assert loaded.daemon.network == "west"


def test_every_fault_is_listed_with_its_line_and_the_nearest_name(file):
    with pytest.raises(UserError) as raised:
        load_settings(
            file('[rules]\nsetp_s = 1\nfreeze_s = 2\n[policy]\nalgorithm = "tscb"\n[antennas.A]\nrely = "R"\n[polcy]')
        )
    for words in (
        "line 2: rules.setp_s",
        "'setup_s'",
        "'policy.freeze_s'",
        "mean 'tscbt'",
        "mean 'relay'",
        "mean 'policy'",
    ):
        assert words in str(raised.value)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("[rules]\nsetup_s = 1\n[services.Ka]\nsetup_s = -1\n", "line 4: services.Ka.setup_s"),
        ('[antennas.A]\r\nbeams = 2\r\n\r\n[antennas."B 1"]\r\nbeams = 0', "line 5: antennas.B 1.beams"),
        ('[http.users.a]\ntoken = "a"\nrole = "viewer"\n[http.users.b]\ntoken = "b"', "line 4: http.users.b.role"),
        ('[rules]\n[http.users.a]\nrole = "viewer"', "line 2: http.users.a"),
        ("policy.seed = 1\nlinks.seed = -1\nrules = {setup_s = 1}", "line 2: links.seed"),
        ('[antennas.A]\nmembers = [\n"B",\n]\nservices = [\n"S",\n7,\n]', "line 5: antennas.A.services.1"),
    ],
)
def test_a_fault_is_found_in_its_own_table(file, text, place):
    with pytest.raises(UserError, match=place):
        load_settings(file(text))


def test_a_path_in_an_unknown_home_is_refused(file):
    with pytest.raises(UserError, match=r"s\.toml: '~no-such-user/data' begins with a home folder"):
        load_settings(file('daemon.data_dir = "~no-such-user/data"'))


def test_a_misspelt_variable_is_reported(monkeypatch, caplog):
    monkeypatch.setenv("RELAYSCHED_REDDIS", "x")
    load_settings()
    assert "did you mean 'RELAYSCHED_REDIS'" in caplog.text
    monkeypatch.setenv("RELAYSCHED_POLICY_FREZE_S", "1")
    with pytest.raises(UserError, match=r"RELAYSCHED_POLICY_FREZE_S: .* did you mean 'freeze_s'"):
        load_settings()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_settings_are_read_however_they_were_saved(file, encoding):
    assert load_settings(file('[antennas."天链"]\r\nrelay = "中继"\r\n', encoding)).relay_of("天链") == "中继"


def test_exported_settings_load_again_and_hold_no_secret(file):
    original = load_settings(
        flags={"policy.firm_s": 5, "daemon.redis": "redis://:hunter2@localhost", "http.token": "hunter2"}
    )
    assert "hunter2" not in to_toml(original) + repr(original)
    assert load_settings(file(to_toml(original))).scheduling() == original.scheduling()


def test_an_address_beyond_loopback_needs_a_token():
    with pytest.raises(UserError, match=r"needs http\.token"):
        load_settings(flags={"http.address": "0.0.0.0:80"})
    assert load_settings(flags={"http.address": "0.0.0.0:80", "http.token": "t"}).http.endpoint == ("0.0.0.0", 80)


def test_paths_count_from_the_settings_file(file, tmp_path):
    assert load_settings(file('[orbits]\nrelays = "r.tle"\nusers = ["u.tle"]')).orbits.relays == (tmp_path / "r.tle",)
