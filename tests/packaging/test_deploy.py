"""The files in deploy/, each read by the program that it is for; and the manual's lists."""

import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from basestation.facade.status import Gateway
from basestation.settings import Settings, load_settings
from basestation.station.health.problems import HEADINGS
from tests.support.hosting import run_command

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
UNIT = (DEPLOY / "basestation.service").read_text()


def run(*command, **options):
    ended = subprocess.run(command, capture_output=True, text=True, **options)
    return ended.returncode, ended.stdout + ended.stderr


def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path, need_tool):
    unit = tmp_path / "basestation.service"
    unit.write_text(UNIT.replace("/opt/basestation/bin", str(Path(sys.executable).parent)))
    code, complaints = run(need_tool("systemd-analyze"), "verify", unit)
    # A line that it does not understand is only a warning.
    assert (code, re.findall(r".*basestation.*", complaints)) == (0, [])
    code, report = run("systemd-analyze", "security", "--offline=true", "--threshold=25", unit)
    assert code == 0, report


def test_the_units_command_runs_on_the_example_settings(tmp_path, monkeypatch):
    command = re.search(r"^ExecStart=\S+ (.*)", UNIT, re.MULTILINE)[1]
    assert "--data-dir /var/lib/basestation" in command
    command = command.replace("/etc/basestation", str(DEPLOY)).replace("/var/lib/basestation", str(tmp_path))
    monkeypatch.setattr("basestation.cli.commands.serve.keep_watch", lambda *_: None)
    assert run_command(*command.split(), "--listen", "127.0.0.1:0", "--serial", tmp_path / "gateway") == 0
    assert (tmp_path / "station.sqlite3").exists()


def test_the_example_settings_list_every_setting_with_its_default(tmp_path):
    text = re.sub(r"^#(?=\w+ = )", "", (DEPLOY / "settings.toml").read_text(), flags=re.MULTILINE)
    assert tomllib.loads(text).keys() == Settings.model_fields.keys()
    (tmp_path / "all.toml").write_text(text)
    examples = set(re.findall(r"^(\w+) = .*# example$", text, re.MULTILINE))
    assert load_settings(tmp_path / "all.toml").model_dump(exclude=examples) == Settings().model_dump(
        exclude=examples
    )


def test_udev_reads_the_rule_and_it_makes_the_port_that_the_settings_name(tmp_path, need_tool):
    rule = (DEPLOY / "99-basestation.rules").read_text()
    link = re.search(r'SYMLINK\+="(.*?)"', rule)[1]
    assert load_settings(DEPLOY / "settings.toml").serial == f"/dev/{link}"

    # udev reads rules only from fixed folders, so it gets a /run of its own. It is given no real device.
    shutil.copy(DEPLOY / "99-basestation.rules", tmp_path)
    (tmp_path / "99-misspelt.rules").write_text(rule.replace("SYMLINK", "SIMLINK"))
    script = (
        'mount -t tmpfs tmpfs /run && mkdir /run/udev && cp -r "$0" /run/udev/rules.d && "$1" test /sys/none'
    )
    _, said = run(
        need_tool("unshare"), "--map-root-user", "--mount", "sh", "-c", script, tmp_path, need_tool("udevadm")
    )
    if "unshare" in said or "mount:" in said:
        pytest.skip("this user may not mount a tmpfs")
    assert re.search(r"99-misspelt\.rules:\d+", said)
    assert "99-basestation.rules" in said
    assert not re.search(r"99-basestation\.rules:\d+", said)


def test_prometheus_accepts_its_configuration(tmp_path, need_tool):
    shutil.copytree(DEPLOY, tmp_path, dirs_exist_ok=True)
    (tmp_path / "basestation.token").write_text("token")
    code, said = run(need_tool("promtool"), "check", "config", tmp_path / "prometheus.yml")
    assert code == 0, said


# For each alert: its series, with their values a minute when all is well and when it is not.
SERIES = {
    "StationDown": {'up{job="basestation"}': ("1+0", "0+0")},
    "StationUnhealthy": {'basestation_healthy{check="storage"}': ("1+0", "0+0")},
    "GatewayLost": {"basestation_gateway_connected": ("1+0", "0+0")},
    "GatewayDropsPackets": {"basestation_gateway_dropped_total": ("7+0", "7+1")},
    "SerialLineDamaged": {
        "basestation_gateway_damaged_total": ("0+1", "0+20"),
        "basestation_gateway_frames_total": ("0+200", "0+200"),
    },
    "DiskNearlyFull": {
        "basestation_disk_free_bytes": ("3000000000+0", "1000000000+0"),
        "basestation_database_bytes": ("1500000000+0", "1500000000+0"),
    },
    "DeliveryBelowForecast": {
        "basestation_delivery_ratio": ("0.95+0", "0.8+0"),
        "basestation_expected_delivery_ratio": ("0.97+0", "0.97+0"),
    },
    "BatteryLow": {'basestation_node_battery_seconds{node="0001"}': ("9000000+0", "900000+0")},
    "MeshNeedsAttention": {'basestation_notice{code="silent"}': ("_", "1+0")},
}


def test_each_alert_fires_on_its_trouble_and_not_otherwise(tmp_path, need_tool):
    (group,) = yaml.safe_load((DEPLOY / "alerts.yml").read_text())["groups"]
    assert {rule["alert"] for rule in group["rules"]} == SERIES.keys()
    cases = [
        {
            "interval": "1m",
            "input_series": [
                {"series": name, "values": f"{pair[firing]}x70"} for name, pair in series.items()
            ],
            "promql_expr_test": [
                {
                    "expr": f'count(ALERTS{{alertname="{alert}", alertstate="firing"}}) or vector(0)',
                    "eval_time": "65m",
                    "exp_samples": [{"labels": "{}", "value": firing}],
                }
            ],
        }
        for alert, series in SERIES.items()
        for firing in (0, 1)
    ]
    (tmp_path / "cases.yml").write_text(
        yaml.safe_dump({"rule_files": [str(DEPLOY / "alerts.yml")], "tests": cases})
    )
    code, said = run(need_tool("promtool"), "test", "rules", tmp_path / "cases.yml")
    assert code == 0, said


def test_the_manual_has_a_row_for_every_gateway_state_and_notice():
    rows = set(
        re.findall(r"^\| `([a-z-]+)` \|", (ROOT / "docs/how-to/fix-a-problem.md").read_text(), re.MULTILINE)
    )
    states = set(re.findall(r"\w+", Gateway.model_fields["state"].description)) - {"or"}
    codes = set(re.findall(r'Notice\(\s*"([a-z-]+)"', (ROOT / "basestation/daemon/notices.py").read_text()))
    codes |= set(HEADINGS)
    assert {"garbled", "no-tls"} < states | codes <= rows
    alerted = re.search(r'code=~"(.*?)"', (DEPLOY / "alerts.yml").read_text())[1]
    assert set(alerted.split("|")) <= codes
