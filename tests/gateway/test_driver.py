import contextlib
import os
import select
import socket
import subprocess
import sys
import termios
import threading
import tty
from types import SimpleNamespace

import pytest
import serial
import serial.rfc2217

from basestation.errors import InputError
from basestation.gateway.driver import LONGEST_RETRY_SECONDS
from basestation.gateway.port import PortSettings
from basestation.simulator import Simulation
from basestation.simulator.simulation import NETWORK_ID
from firmware_protocol.framing import encode_frame
from firmware_protocol.messages import Downlink, Pong, encode_message
from firmware_protocol.packets import EVERY_NODE, Neighbours, Report, Survey
from firmware_protocol.station_link import Connection, Disconnection
from tests.support.live_link import Host, eventually, running, simulating
from tests.support.meshes import diamond, downlink

LOOPBACK = "127.0.0.1:0"

# Raised inside pyserial.
pytestmark = pytest.mark.filterwarnings("ignore:setDaemon", "ignore:setName")


@pytest.fixture
def link(tmp_path):
    return tmp_path / "gateway"


@pytest.fixture
def terminal():
    """A pseudo-terminal with nothing behind it but the test."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    yield SimpleNamespace(ours=ours, name=os.ttyname(theirs))
    os.close(ours)
    os.close(theirs)


def survey_is_answered(host):
    host.reaches("connected")
    host.driver.send(downlink([], Survey(EVERY_NODE, 1, 100)))
    return eventually(lambda: {packet.origin.node for packet in host.packets(Neighbours)} == {0, 1, 2, 3})


@pytest.mark.parametrize("over_tcp", [False, True])
def test_packets_cross_in_both_directions(link, over_tcp):
    with (
        simulating(**({"tcp": LOOPBACK} if over_tcp else {"link": link})) as runner,
        Host(runner.url) as host,
    ):
        assert survey_is_answered(host)
        status = host.driver.status()
    assert (status.connected, status.detail, status.damaged, status.reconnections) == (True, "", 0, 0)
    assert status.frames > 4
    assert not host.driver.status().connected


def test_rfc2217_carries_packets_and_sets_baud_dtr_and_rts():
    far_port, simulation = serial.serial_for_url("loop://"), Simulation(diamond())

    def serve(stop):
        peer, _ = listener.accept()
        manager = serial.rfc2217.PortManager(far_port, SimpleNamespace(write=peer.sendall))
        with peer, contextlib.suppress(OSError):
            while not stop.is_set():
                data = peer.recv(4096) if select.select([peer], [], [], 0.01)[0] else b""
                answer = simulation.exchange(b"".join(manager.filter(data)), 0, simulation.mesh_seconds + 1)
                peer.sendall(b"".join(manager.escape(answer)))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"rfc2217://127.0.0.1:{listener.getsockname()[1]}"
        with Host(url, baud=57600, dtr=False) as host:
            with running(serve):
                assert survey_is_answered(host)
            assert (far_port.baudrate, far_port.dtr, far_port.rts) == (57600, False, True)
            host.reaches("unreachable")
            listener.close()


@pytest.mark.parametrize("url", ["", "tcp://box:1", "loop://", "socket://box", "socket://box:99999", "a\0b"])
def test_a_url_that_can_never_work_is_refused_at_once(url):
    with pytest.raises(InputError, match="not a device path"):
        PortSettings(url)


def test_a_stick_that_returns_under_another_name_is_found_again(link, caplog):
    with simulating(link=link) as runner, Host(link) as host:
        host.reaches("connected")
        first_name = link.readlink()
        runner.inject("unplug for=0.3")
        eventually(lambda: host.count(Connection) == 2)
        assert link.readlink() != first_name
        assert (host.count(Disconnection), host.driver.status().reconnections) == (1, 1)
        # The disconnection tells of it, and once is enough.
        assert f"lost {link}" not in caplog.text


def test_a_symlink_that_is_moved_off_a_dead_port_is_followed(link, terminal):
    link.symlink_to(terminal.name)
    with Host(link) as host:
        host.reaches("silent", hurry=True)
        with simulating(link=link):
            assert host.reaches("connected").connected


def test_a_missing_port_is_tried_for_ever_with_a_capped_wait(link, caplog):
    with Host(link) as host:
        assert "plug the gateway in" in host.reaches("missing").detail
        for _ in range(25):
            host.skip(LONGEST_RETRY_SECONDS)
            eventually(lambda: host.driver.status().seconds_since_loop < LONGEST_RETRY_SECONDS)
        assert host.driver.status().seconds_since_round_trip is None
        with simulating(link=link):
            host.reaches("connected", hurry=True)
            assert caplog.text.count("is missing") == 1


def test_a_file_is_not_a_port_and_is_left_alone(link):
    link.write_text("notes")
    with Host(link) as host:
        assert "not a serial port" in host.reaches("missing").detail
    assert link.read_text() == "notes"


def test_a_port_without_permission_names_the_group(terminal):
    os.fchmod(descriptor := os.open(terminal.name, os.O_RDWR | os.O_NOCTTY), 0)
    os.close(descriptor)
    # Root may open anything, so the attempt is made by a process that has given that up.
    script = f"""
import os
from basestation.gateway.port import PortError, PortSettings, open_port
if os.geteuid() == 0:
    os.setuid(65534)
try:
    open_port(PortSettings({terminal.name!r}))
except PortError as error:
    print(error.state, error)
"""
    printed = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    assert printed.startswith("denied no permission")
    assert "dialout" in printed


def test_a_second_station_is_kept_out_until_the_first_stops(link):
    with simulating(link=link), contextlib.ExitStack() as first_station:
        first = first_station.enter_context(Host(link))
        first.reaches("connected")
        with Host(link) as second:
            assert "ModemManager" in second.reaches("busy").detail
            assert first.count(Disconnection) == 0
            first_station.close()
            second.reaches("connected")


def test_a_closed_tcp_port_is_unreachable():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with Host(f"socket://127.0.0.1:{unused.getsockname()[1]}") as host:
            assert "refused" in host.reaches("unreachable").detail


def test_a_board_that_resets_on_open_is_met_after_its_bootloader_and_stale_frames(link):
    with simulating("reset-on-open 0.3", "stale-frames", link=link), Host(link, dtr=False, rts=False) as host:
        assert survey_is_answered(host)
        assert host.driver.status().damaged >= 1
    assert host.count(Connection) == 1
    assert {report.origin.node for report in host.packets(Report)} <= {1, 2, 3}


def test_a_bootloader_that_waits_two_minutes_is_not_reset_by_reopening(terminal, tmp_path):
    capture = tmp_path / "capture"
    with Host(terminal.name, capture=capture) as host:
        assert "nothing answers" in host.reaches("silent", hurry=True).detail
        host.skip(120)
        eventually(lambda: host.driver.status().seconds_since_loop < 100)
        os.write(terminal.ours, b"Booting\r\n")
        host.reaches("garbled")
        assert capture.read_text().count("+") == 1
        host.skip(60)
        eventually(lambda: capture.read_text().count("+") == 2)


def test_a_frame_after_a_cut_one_and_endless_noise_is_taken(terminal):
    frame = encode_frame(encode_message(Pong(1, 2, 3, 4)))
    with Host(terminal.name) as host:
        os.read(terminal.ours, 100)
        os.write(terminal.ours, frame[:9] + frame + b"x" * 100_000 + frame + encode_frame(b"\x7f"))
        eventually(lambda: host.driver.status().frames == 3)
        status = host.driver.status()
    assert (status.damaged, status.unknown_types, status.connected) == (2, 1, False)


def test_the_wrong_baud_rate_is_named(link):
    with simulating("wrong-baud", link=link) as runner, Host(link, baud=9600) as host:
        detail = host.reaches("garbled", hurry=True).detail
        assert "bytes arrive but no valid frames" in detail
        assert "9600" in detail
        runner.inject("wrong-baud for=0")
        host.reaches("connected", hurry=True)


def test_a_gateway_of_another_network_is_refused_by_name(link):
    with simulating("other-network", link=link), Host(link, NETWORK_ID) as host:
        detail = host.reaches("refused").detail
    assert f"network {NETWORK_ID ^ 1}" in detail
    assert host.events == []


def test_a_tcp_peer_that_vanishes_without_closing_is_called_again():
    with simulating(tcp=LOOPBACK) as runner, Host(runner.url) as host:
        host.reaches("connected")
        runner.inject("hang")
        eventually(lambda: host.skip(0.5) or host.count(Connection) == 2)
        assert host.driver.status().missed_heartbeats >= 1


def test_a_port_that_takes_no_bytes_times_out(terminal):
    simulation = Simulation(diamond())
    with Host(terminal.name) as host:
        while not host.driver.status().connected:
            os.write(terminal.ours, simulation.exchange(os.read(terminal.ours, 4096), 0, 0))
        termios.tcflow(descriptor := os.open(terminal.name, os.O_RDWR | os.O_NOCTTY), termios.TCOOFF)
        os.close(descriptor)
        host.driver.send(Downlink((), b"packet"))
        eventually(lambda: host.skip(0.2) or host.count(Disconnection))
    assert "takes no bytes" in next(event.reason for event in host.events if isinstance(event, Disconnection))


def test_what_was_not_released_comes_again_and_what_was_released_at_the_last_moment_does_not(link):
    with simulating(link=link, speed=10) as runner:
        with Host(link, releases=False) as crashed:
            eventually(lambda: len(crashed.uplinks) >= 6)
        with Host(link, releases=False) as stopped:
            eventually(lambda: len(stopped.uplinks) >= len(crashed.uplinks))
            for name in "abc":
                runner.inject(f"kill-node {name}")
            gateway_link = runner.simulation.mesh.gateway.link
            eventually(lambda: len(stopped.uplinks) == gateway_link.queued)
            stopped.driver.release(stopped.receipt)
        eventually(lambda: gateway_link.queued == 0)
    packets = [packet for _, packet in crashed.uplinks]
    assert [packet for _, packet in stopped.uplinks][: len(packets)] == packets


def test_a_lossy_line_delivers_every_packet_once_and_in_order(link):
    faults = [f"serial-{harm} 5%" for harm in ("loss", "corruption", "duplication", "cut")]
    with simulating(*faults, link=link, speed=3000), Host(link) as host:
        eventually(lambda: len(host.packets(Report, 1)) > 30)
        assert host.driver.status().damaged > 0
    sequences = [packet.origin.sequence for _, packet in host.uplinks if packet.origin.node == 1]
    assert sequences == [(sequences[0] + index) % 2**32 for index in range(len(sequences))]


def test_a_failing_or_hung_handler_shows_and_the_driver_can_run_again(link):
    entered, let_go = threading.Event(), threading.Event()

    class Failing(Host):
        def on_events(self, events):
            if not entered.is_set():
                entered.set()
                let_go.wait(30)
                raise RuntimeError("the handler failed")
            super().on_events(events)

    def fail(stop):
        with pytest.raises(RuntimeError):
            host.driver.run(stop)

    host = Failing(link)
    with simulating(link=link):
        with running(fail):
            assert entered.wait(30)
            host.skip(60)
            status = host.driver.status()
            let_go.set()
        assert not status.connected
        assert min(status.seconds_since_loop, status.seconds_since_round_trip) >= 60
        with host:
            assert survey_is_answered(host)


def test_stopping_does_not_wait_for_an_open_that_hangs():
    # This listener never negotiates, so the open waits on it for seconds.
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with Host(f"rfc2217://127.0.0.1:{listener.getsockname()[1]}?timeout=1.5"):
            peer, _ = listener.accept()
            assert peer.recv(1)
        (opening,) = [thread for thread in threading.enumerate() if thread.name == "gateway-open"]
        peer.close()
        opening.join(30)
    assert not opening.is_alive()
