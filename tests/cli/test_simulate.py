import json
import os
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from basestation.cli.app import app
from basestation.errors import InputError
from basestation.simulator.faults import KINDS
from firmware_protocol.packets import Report
from tests.support.live_link import Host, eventually
from tests.support.meshes import BASE, A, C, diamond, table_downlinks


@pytest.fixture(autouse=True)
def _site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.json").write_text(diamond().to_json())


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT])
def test_it_takes_tables_under_the_network_key_and_typed_faults_and_stops_cleanly(tmp_path, ending):
    link, state, key = tmp_path / "gateway", tmp_path / "state.json", bytes(range(16))
    flags = ["--link", link, "--state", state, "--speed", "60", "--interactive", "--fault", "epoch c 4"]
    flags += ["--released-node", "b"]
    process = subprocess.Popen(
        [sys.executable, "-m", "basestation", "simulate", "site.json", *flags],
        env=os.environ | {"BASESTATION_NETWORK_KEY": key.hex()},
        text=True,
        **dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE),
    )
    with process:
        try:
            assert process.stdout.readline() == f"Connect with: basestation serve --serial {link}\n"
            with Host(link) as host:
                eventually(lambda: host.packets(Report, C))
                host.driver.send(*table_downlinks([A, C], {(A, BASE): 1}, epoch=5, key=key))
                eventually(lambda: host.packets(Report, C)[-1].epoch == 5)
            print("nonsense\nkill-node b", file=process.stdin, flush=True)
            eventually(lambda: not json.loads(state.read_text())["nodes"]["0002"]["alive"])
            process.send_signal(ending)
            assert process.wait(30) == 0
        finally:
            process.kill()
        said = process.stderr.read()
    assert "warning: fault 'nonsense'" in said
    assert said.splitlines()[-1].startswith("Stopped after")
    assert not link.is_symlink()
    nodes = json.loads(state.read_text())["nodes"].values()
    assert [node["firmware"] for node in nodes] == ["current", "released", "current"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "either --link PATH or --tcp"),
        ("--link gateway --tcp 127.0.0.1:0", "either --link PATH or --tcp"),
        ("--tcp 7000", "not HOST:PORT"),
        ("--link gateway --speed 0", "--speed"),
        ("--link gateway --speed nan", "--speed"),
        ("--link gateway --released-node z", "released: 'z' is neither"),
        ("--link gateway --store-bytes -1", "store-bytes"),
        ("--link gateway --burst-seconds nan", "burst-seconds"),
        ("--link no/such", "--link: cannot make"),
        ("--link site.json", "not a symlink"),
        ("--link gateway --state no/such", "--state: cannot write"),
        ("--link gateway --state .", "not a regular file"),
        ("--link gateway --state site.json", "overwritten"),
        ("--link gateway --fault explode", "not a kind of fault"),
        ("--link gateway --scenario none.toml", "none.toml: cannot read"),
    ],
)
def test_bad_flags_name_the_cause_and_leave_nothing_behind(tmp_path, flags, cause):
    with pytest.raises(InputError, match=cause):
        CliRunner().invoke(app, ["simulate", "site.json", *flags.split()], catch_exceptions=False)
    assert [path.name for path in tmp_path.iterdir()] == ["site.json"]
    assert (tmp_path / "site.json").read_text() == diamond().to_json()


def test_the_kinds_of_fault_are_listed_without_a_network():
    lines = CliRunner().invoke(app, ["simulate", "--list-faults"]).stdout.splitlines()
    assert [line.split()[0] for line in lines[lines.index("") + 1 :]] == list(KINDS)
