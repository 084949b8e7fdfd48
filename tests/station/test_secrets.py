"""Tokens and keys: where they are kept, and that they turn up nowhere else."""

import os
import socket

import pytest

from basestation.daemon.secrets import network_keys, operator_token
from basestation.errors import InputError
from basestation.settings import Settings
from firmware_protocol.sealing import DEVELOPMENT_KEY
from rigs.ledger import LedgerRig
from rigs.processes import KEY, TOKEN, Api
from tests.support.hosting import SMALL_SITE, contents, run_command

FIRST, SECOND, THIRD = (digits * 16 for digits in ("a1", "b2", "c3"))
PASSWORD = "password-of-the-broker"


def keys(folder, **settings):
    return [key.hex() for key in network_keys(Settings(data_dir=folder, **settings))]


def test_a_token_is_made_once_unless_one_is_set(tmp_path):
    made = operator_token(Settings(data_dir=tmp_path))
    assert len(made) > 40
    assert operator_token(Settings(data_dir=tmp_path)) == made
    assert operator_token(Settings(data_dir=tmp_path, token="chosen")) == "chosen"
    assert (tmp_path / "token").read_text() == "chosen\n"
    (tmp_path / "token").unlink()
    assert operator_token(Settings(data_dir=tmp_path)) not in (made, "chosen")


def test_a_key_is_remembered_and_a_replaced_one_is_never_lost(tmp_path):
    assert keys(tmp_path) == [DEVELOPMENT_KEY.hex()]
    assert keys(tmp_path, network_key=FIRST.upper()) == keys(tmp_path) == [FIRST]
    assert keys(tmp_path, network_key=SECOND) == keys(tmp_path) == [SECOND, FIRST]
    assert keys(tmp_path, network_key=THIRD) == [THIRD, SECOND]
    assert keys(tmp_path, network_key=KEY, previous_network_key=SECOND) == [KEY, SECOND]
    assert (tmp_path / "replaced-network.keys").read_text().split() == [FIRST, THIRD]
    (tmp_path / "previous-network.key").unlink()
    assert keys(tmp_path) == [KEY]


def test_files_written_by_hand_are_read_and_made_private(tmp_path):
    for name, text in (("token", "typed"), ("network.key", FIRST)):
        (tmp_path / name).write_bytes(f"\ufeff {text}\r\n".encode())
        (tmp_path / name).chmod(0o644)
    assert (operator_token(Settings(data_dir=tmp_path)), keys(tmp_path)) == ("typed", [FIRST])
    assert {path.stat().st_mode & 0o777 for path in tmp_path.iterdir()} == {0o600}


@pytest.mark.parametrize("name", ["token", "network.key", "previous-network.key"])
@pytest.mark.parametrize("data", [f"{FIRST} {SECOND}".encode(), FIRST.encode("utf-16"), bytes(33)])
def test_a_damaged_file_is_named_but_neither_quoted_nor_replaced(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=f"{name}: a ") as refusal:
        (operator_token if name == "token" else network_keys)(Settings(data_dir=tmp_path))
    assert FIRST not in str(refusal.value)
    assert (tmp_path / name).read_bytes() == data


def test_an_emptied_key_file_does_not_mean_the_public_key(tmp_path):
    (tmp_path / "network.key").touch()
    with pytest.raises(InputError, match="32 hex digits"):
        keys(tmp_path)
    assert keys(tmp_path, network_key=FIRST) == [FIRST]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("token", "a secret"),
        ("network_key", "secret00"),
        ("previous_network_key", "secret00"),
        ("mqtt_url", "mqtt://user:secret@127.0.0.1:port"),
        ("mqtt_url", "user:secret@127.0.0.1"),
        ("netwrok_key", "secret00"),
    ],
)
def test_a_wrong_secret_is_not_quoted_from_any_source(tmp_path, capsys, monkeypatch, name, value):
    serve = ["serve", "--serial", tmp_path / "gateway", "--data-dir", tmp_path, "--listen", "127.0.0.1:0"]
    assert run_command(*serve, f"--{name.replace('_', '-')}={value}") == 2
    for line in (f'{name} = "{value}"', f'{name} = "{value}', f'{name} = ["{value}"]'):
        (tmp_path / "settings.toml").write_text(line)
        assert run_command(*serve, "--config", tmp_path / "settings.toml") == 2
    monkeypatch.setenv(f"BASESTATION_{name.upper()}", value)
    assert run_command(*serve) == 2
    assert "secret" not in "".join(capsys.readouterr()).replace(str(tmp_path), "")


@pytest.mark.parametrize("command", ["serve", "simulate", "demo", "status", "backup"])
def test_help_shows_no_secret(capsys, monkeypatch, command):
    monkeypatch.setenv("BASESTATION_TOKEN", "hush")
    monkeypatch.setenv("BASESTATION_NETWORK_KEY", FIRST)
    assert run_command(command, "--help") == 0
    shown = capsys.readouterr().out
    assert "Usage" in shown
    assert "hush" not in shown
    assert FIRST[:8] not in shown


def test_a_station_at_work_shows_no_secret_in_logs_answers_captures_or_its_database(tmp_path):
    with LedgerRig(tmp_path) as rig, socket.socket() as deaf_broker:
        deaf_broker.bind(("127.0.0.1", 0))
        rig.simulate(SMALL_SITE, speed=600)
        environment = {
            "BASESTATION_PREVIOUS_NETWORK_KEY": FIRST,
            "BASESTATION_MQTT_URL": f"mqtt://user:{PASSWORD}@127.0.0.1:{deaf_broker.getsockname()[1]}",
        }
        mask = os.umask(0)
        try:
            api = rig.serve(
                "--log-level", "debug", "--capture", tmp_path / "capture", environment=environment
            )
        finally:
            os.umask(mask)
        api.wait_for_discovery()
        api.deploy(api.optimise(evaluations=30))
        made, code = (
            api.call("POST", "/tokens", {"name": "viewer"}),
            api.call("POST", "/sign-in-codes")["code"],
        )
        answers = [api.get(path) for path in ("/status", "/events", "/tokens", f"{api.url}/metrics")]
        answers.append(api.post("/tokens", json={"name": "x", "role": made["token"]}))
        for secret in (code, f"{TOKEN}-mistyped"):
            with Api(api.url, secret) as other:
                answers.append(other.get("/status"))
        assert rig.data_dir.stat().st_mode & 0o777 == 0o700
        assert {path.stat().st_mode & 0o777 for path in rig.data_dir.iterdir()} == {0o600}
        assert rig.station.terminate() == 0

    places = contents(tmp_path) | contents(rig.data_dir) | {str(each.url): each.content for each in answers}
    assert {"capture", "station.log", "station.sqlite3"} < places.keys()
    texts = [secret.encode() for secret in (TOKEN, KEY, FIRST, PASSWORD, made["token"], code)]
    forms = [*texts, *(text.hex().encode() for text in texts), bytes.fromhex(KEY), bytes.fromhex(FIRST)]
    holders = {name for name, data in places.items() if any(form in data for form in forms)}
    assert holders == {"token", "network.key", "previous-network.key"}
