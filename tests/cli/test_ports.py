import json

import pytest
from serial.tools.list_ports_common import ListPortInfo
from typer.testing import CliRunner

from basestation.cli.app import app
from basestation.gateway import candidates


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Stands in for /dev and /sys, where a test cannot plug anything in."""
    found = []
    for folder in ("by-id", "by-path"):
        (tmp_path / folder).mkdir()
    monkeypatch.setattr(candidates, "STABLE_FOLDERS", (tmp_path / "by-id", tmp_path / "by-path"))
    monkeypatch.setattr(candidates, "comports", lambda: found)

    def plug(device, *links, **usb):
        (tmp_path / device).touch()
        found.append(ListPortInfo(str(tmp_path / device)))
        vars(found[-1]).update(usb)
        for link in links:
            (tmp_path / link).symlink_to(f"../{device}")

    return plug


def ports(*flags):
    return CliRunner().invoke(app, ["ports", *flags], catch_exceptions=False).stdout


def test_usb_ports_come_first_under_their_most_stable_name(machine, tmp_path):
    machine("ttyS0")
    machine("ttyUSB1", "by-path/pci-1", vid=0x1A86, pid=0x7523)
    machine("ttyUSB0", "by-id/usb-stick", "by-path/pci-0", vid=0x10C4, pid=0xEA60, description="Stick\x1b[2J")
    (tmp_path / "by-id" / "usb-gone").symlink_to("../ttyUSB9")
    listed = json.loads(ports("--json"))
    names = ["by-id/usb-stick", "by-path/pci-1", "ttyS0"]
    assert [port["port"] for port in listed] == [str(tmp_path / name) for name in names]
    assert [port["usb_id"] for port in listed] == ["10c4:ea60", "1a86:7523", None]
    assert ports().splitlines()[:2] == [
        f"{tmp_path}/by-id/usb-stick",
        f"    {tmp_path}/ttyUSB0, Stick\\x1b[2J, USB 10c4:ea60",
    ]


def test_with_no_ports_it_says_what_to_do(machine):
    assert "Plug the gateway in" in ports()
    assert json.loads(ports("--json")) == []


def test_a_container_finds_the_hosts_ports(machine, tmp_path, monkeypatch):
    host = tmp_path / "host"
    monkeypatch.setattr(candidates, "HOST_DEVICES", host)
    (host / "serial/by-id").mkdir(parents=True)
    for device in ("ttyACM0", "ttyUSB0", "tty1"):
        (host / device).touch()
    (host / "serial/by-id/usb-stick").symlink_to("../../ttyACM0")
    listed = [port["port"] for port in json.loads(ports("--json"))]
    assert listed == [f"{host}/serial/by-id/usb-stick", f"{host}/ttyUSB0"]
