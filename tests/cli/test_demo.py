import re
import shlex
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from basestation.cli import demo_station
from basestation.settings import Settings
from basestation.simulator import Runner, Simulation
from rigs.processes import Process
from tests.support.commanding import run_command
from tests.support.meshes import diamond


@pytest.fixture
def words(tmp_path):
    (tmp_path / "site.json").write_text(diamond().to_json())
    return ["demo", "--network", tmp_path / "site.json", "--seconds", 0.2, "--speed", 300]


@pytest.fixture
def in_process(monkeypatch):
    """The demo would otherwise take over the logging of the test run."""
    monkeypatch.setattr(demo_station, "configure_logs", lambda _: None)


def test_it_leaves_a_real_station_alone_and_its_commands_work_as_printed(words, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        real_station = {
            "BASESTATION_LISTEN": address,
            "BASESTATION_URL": f"http://{address}",
            "BASESTATION_SERIAL": f"socket://{address}",
            "BASESTATION_MQTT_URL": f"mqtt://{address}",
            "BASESTATION_DATA_DIR": str(tmp_path / "real"),
            "BASESTATION_CAPTURE": str(tmp_path / "real"),
            "PATH": str(tmp_path),
        }
        with Process(words, tmp_path / "log", real_station) as demo:
            demo.wait_until(lambda: "--follow" in demo.output, "the invitation")
            assert "3 of 3 nodes confirmed: complete" in demo.output
            commands = [shlex.split(line) for line in demo.output.partition("terminal:\n")[2].splitlines()]
            status = subprocess.run(commands[0], env=real_station, cwd="/", capture_output=True, text=True)
            assert "3 ok" in status.stdout, status.stderr
            for command in commands[1:]:
                assert run_command(*(word for word in command[1:] if word != "--follow")).text
            demo.popen.send_signal(signal.SIGINT)
            assert demo.popen.wait(60) == 0
        taken.setblocking(False)
        with pytest.raises(BlockingIOError):
            taken.accept()
    assert not (tmp_path / "real").exists()
    assert not Path(re.search(r"--data-dir (\S+)", demo.output)[1]).exists()


def test_exit_fails_if_a_node_does_not_confirm(words, in_process, monkeypatch):
    def with_a_stubborn_node(*arguments, **options):
        simulation = Simulation(*arguments, **options)
        simulation.inject("wrong-key c")
        return simulation

    monkeypatch.setattr(demo_station, "Simulation", with_a_stubborn_node)
    outcome = run_command(*words, "--exit")
    assert "2 of 3 nodes confirmed: partial" in outcome.out
    assert outcome.code == 5


def test_exit_fails_if_it_is_interrupted(words, in_process, monkeypatch):
    monkeypatch.setattr("basestation.cli.tour.say", lambda _: signal.raise_signal(signal.SIGINT))
    assert run_command(*words, "--exit").code == 130


def test_it_ends_with_the_error_of_a_simulator_that_fails(words, in_process, monkeypatch):
    def fail(_runner, _stop):
        raise OSError("out of pseudo-terminals")

    monkeypatch.setattr(Runner, "run", fail)
    outcome = run_command(*words, "--exit")
    assert (outcome.code, "error: out of pseudo-terminals" in outcome.err) == (1, True)


def test_the_usual_port_is_left_to_a_station_that_has_been_set_up(tmp_path):
    given = Settings(data_dir=tmp_path / "station")
    assert demo_station._address(given, for_a_visit=True) == "127.0.0.1:8080"
    assert demo_station._address(given, for_a_visit=False) == "127.0.0.1:0"
    given.data_dir.mkdir()
    assert demo_station._address(given, for_a_visit=True) == "127.0.0.1:0"
