"""The driver against a real ser2net."""

import logging
import os
import socket
from contextlib import contextmanager

import pytest

from firmware_protocol.packets import Report
from tests.support.live_link import Host, eventually, simulating
from tests.support.servers import free_port, serving

ACCEPTERS = {"socket": "tcp", "rfc2217": "telnet(rfc2217),tcp"}
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")


@pytest.fixture
def ser2net(tmp_path, need_tool):
    @contextmanager
    def start(scheme, device):
        port, settings = free_port(), tmp_path / "ser2net.yaml"
        settings.write_text(
            f"connection: &gateway\n  accepter: {ACCEPTERS[scheme]},127.0.0.1,{port}\n"
            f"  connector: serialdev,{device},115200n81,local\n"
        )
        with serving([need_tool("ser2net"), "-n", "-u", "-c", settings], port):
            yield port

    return start


@pytest.fixture
def terminal():
    ours, theirs = os.openpty()
    yield ours, os.ttyname(theirs)
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("scheme", ACCEPTERS)
def test_an_unplugged_stick_is_named_once_and_met_when_it_comes(tmp_path, ser2net, scheme, caplog):
    """A pseudo-terminal has no modem lines."""
    link, failures = tmp_path / "stick", []
    with ser2net(scheme, link) as port, Host(f"{scheme}://127.0.0.1:{port}") as host:
        assert "plug the gateway in there" in host.reaches("missing").detail
        back_off = host.driver._back_off
        host.driver._back_off = lambda stop: (failures.append(stop), back_off(stop))
        eventually(lambda: host.skip(0.2) or len(failures) >= 2)
        assert len([record for record in caplog.records if record.levelno >= logging.WARNING]) == 1
        with simulating(link=link):
            host.reaches("connected")
            eventually(lambda: host.packets(Report))


@pytest.mark.parametrize("scheme", ACCEPTERS)
def test_a_port_that_another_client_has_is_busy(ser2net, terminal, scheme):
    with ser2net(scheme, terminal[1]) as port, socket.create_connection(("127.0.0.1", port)) as other:
        other.sendall(b"!")
        os.read(terminal[0], 1)
        with Host(f"{scheme}://127.0.0.1:{port}") as host:
            assert "stop the other station" in host.reaches("busy").detail


def test_a_raw_socket_gets_no_advice_on_settings_that_it_ignores(ser2net, terminal):
    with ser2net("socket", terminal[1]) as port, Host(f"socket://127.0.0.1:{port}") as host:
        said = host.reaches("silent", hurry=True).detail
        os.write(terminal[0], b"\x81\x82 noise")
        said += host.reaches("garbled").detail
    assert "serial server" in said
    assert "DTR" not in said and "115200" not in said


def test_rfc2217_to_a_raw_port_says_so(ser2net, terminal):
    with ser2net("socket", terminal[1]) as port, Host(f"rfc2217://127.0.0.1:{port}?timeout=0.2") as host:
        assert "use socket://" in host.reaches("refused").detail
