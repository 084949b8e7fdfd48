import json
import os
import subprocess
import sys

import pytest

from basestation.routing import Network
from tests.support.planning import EXAMPLES, run
from tests.support.surveys import clean_network, table


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "survey.csv").write_text(table(), "utf-8")
    return tmp_path


def test_the_network_goes_to_standard_output_and_the_account_to_standard_error():
    exit_code, out, err = run("convert", "survey.csv", "--base", "gw")
    assert (exit_code, Network.from_json(out)) == (0, clean_network())
    assert "delivery as a ratio in column 'pdr'" in err


def test_standard_input_and_column_flags():
    flags = ["--from-column", "von", "--to-column", "2", "--loss-column", "Verlust", "--unit", "ratio"]
    text = table("Von,Nach,Verlust", "{a},{b},{loss}")
    assert (
        Network.from_json(run("convert", "-", "--base", "gw", *flags, stdin=text.encode()).out)
        == clean_network()
    )


def test_the_rule_comes_from_flags_variables_and_the_settings_file(folder, monkeypatch):
    (folder / "site.toml").write_text("survey_charge_mah = 1\nsurvey_quiescent_uc = 2\n")
    monkeypatch.setenv("BASESTATION_SURVEY_CYCLE_SECONDS", "5")
    flags = ["--config", "site.toml", "--survey-charge-mah", "900"]
    network = Network.from_json(run("convert", "survey.csv", "--base", "gw", *flags).out)
    assert (network.sensors[0].charge_mah, network.sensors[0].quiescent_uc, network.cycle_seconds) == (
        900,
        2,
        5,
    )


def test_the_example_is_read_without_a_warning():
    _, out, err = run(
        "convert", EXAMPLES / "survey.csv", "--base", "gateway", "--nodes", EXAMPLES / "nodes.csv"
    )
    assert [node.name is not None for node in Network.from_json(out).nodes] == [True] * 19
    assert "warning" not in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "absent.csv: cannot be read: No such file"),
        (["."], ".: cannot be read"),
        (["survey.csv", "--base", "\x1b[2J"], r"--base '\x1b[2J' is not among its nodes"),
        (["survey.csv", "--base", "gw", "--out", "survey.csv"], "is also an input"),
        (["survey.csv", "--base", "gw", "--out", "absent/network.json"], "cannot be written"),
        (["survey.csv", "--base", "gw", "--out", "."], "is a folder"),
    ],
)
def test_a_mistake_gets_one_line_and_loses_nothing(folder, arguments, message):
    exit_code, out, err = run("convert", *arguments)
    assert (exit_code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.read_text("utf-8") for path in folder.iterdir()] == [table()]


def test_the_node_table_is_not_written_over(folder):
    (folder / "nodes.csv").write_text("id,name\ngw,Office\n")
    exit_code, _, err = run(
        "convert", "survey.csv", "--base", "gw", "--nodes", "nodes.csv", "--out", "nodes.csv"
    )
    assert (exit_code, (folder / "nodes.csv").read_text()) == (2, "id,name\ngw,Office\n")
    assert "is also an input" in err


def test_an_old_file_survives_a_failure_and_keeps_its_mode_and_links(folder, monkeypatch):
    old = folder / "old.json"
    old.write_text("old")
    old.chmod(0o640)
    (folder / "link.json").symlink_to(old)
    arguments = ["convert", "survey.csv", "--base", "gw", "--out", "link.json"]

    def full_disk(_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        assert "link.json: cannot be written: No space" in run(*arguments).err
    assert (old.read_text(), len(list(folder.iterdir()))) == ("old", 3)
    assert run(*arguments).exit_code == 0
    assert (Network.from_json(old.read_bytes()), old.stat().st_mode & 0o777) == (clean_network(), 0o640)


def test_a_pipe_is_written_into_whatever_the_locale():
    command = [
        sys.executable,
        "-m",
        "basestation",
        "convert",
        "survey.csv",
        "--base",
        "gw",
        "--out",
        "/dev/stdout",
    ]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert Network.from_json(done.stdout) == clean_network()


def test_schema():
    assert json.loads(run("schema").out)["required"] == ["base", "cycle_seconds", "nodes", "links"]


def test_signal_flags_take_negative_levels():
    flags = ["--base", "gw", "--signal", "rssi", "--signal-column", "level", "--signal-curve", "-100,-90"]
    exit_code, out, err = run("convert", "-", *flags, stdin=b"a,b,level\ngw,n,-90")
    assert (exit_code, Network.from_json(out).links[0].tx_uc) == (0, 184.9)
    assert "warning: Delivery is estimated" in err
