from hashlib import sha256

import pytest

from relaysched.config.settings import load_settings, to_toml
from relaysched.errors import UserError

VIEWER = 'role = "viewer"\n'


def load(tmp_path, text):
    (tmp_path / "relay.toml").write_text(text)
    return load_settings(tmp_path / "relay.toml")


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ("[http.users.a]\n" + VIEWER, "one of token and token_sha256"),
        ('[http.users.a]\ntoken = ""\n' + VIEWER, "one of token and token_sha256"),
        ('[http.users.a]\ntoken_sha256 = "hunter2"\n' + VIEWER, "64 hexadecimal digits"),
        (f'[http.users.a]\ntoken_sha256 = "{sha256().hexdigest()}"\n' + VIEWER, "empty token"),
        ('[http.users.a]\ntoken = "hunter2"', "role"),
        ('[http.users.a]\ntoken = "hunter2"\nrole = "custmer"', "did you mean 'customer'"),
        ('[http.users.a]\ntoken = "hunter2"\nrole = "customer"', "needs spacecraft"),
        ('[http.users.a]\ntoken = "hunter2"\nspacecraft = ["S"]\n' + VIEWER, "limit only a customer"),
        ('[http.users.a]\ntoken = "hunter2"\nmax_prority = 1\n' + VIEWER, "did you mean 'max_priority'"),
        ('[http.users."a/b"]\ntoken = "hunter2"\n' + VIEWER, "no slash"),
        ('[http.users."http.token"]\ntoken = "hunter2"\n' + VIEWER, "reserved"),
        (
            f'[http]\ntoken = "hunter2"\n[http.users.a]\ntoken_sha256 = "{sha256(b"hunter2").hexdigest()}"\n' + VIEWER,
            "same token",
        ),
    ],
)
def test_a_faulty_user_is_named_and_its_token_is_not(tmp_path, table, fault):
    with pytest.raises(UserError, match=fault) as refusal:
        load(tmp_path, table)
    assert "hunter2" not in str(refusal.value)


def test_users_guard_an_address_beyond_loopback_and_their_tokens_stay_secret(tmp_path):
    settings = load(tmp_path, '[http]\naddress = "0.0.0.0:80"\n[http.users.a]\ntoken = "hunter2"\n' + VIEWER)
    assert settings.http.users["a"].digest == sha256(b"hunter2").digest()
    assert "hunter2" not in repr(settings) + settings.model_dump_json() + to_toml(settings)
