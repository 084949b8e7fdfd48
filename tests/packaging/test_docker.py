"""No Docker engine is needed: the files are linted, and their commands are run on this machine."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import yaml

from basestation.settings import Settings
from rigs.processes import Api, Process
from tests.support.certificates import write_certificate
from tests.support.hosting import HostedRig

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
SHARE = "/opt/basestation/share"


def instructions(keyword):
    return re.findall(rf"^{keyword} +(.*)", DOCKERFILE, re.MULTILINE)


def copies(stage):
    """The sources and the destination of each COPY from the checkout."""
    lines = re.findall(r"^COPY (?!--from)(.*)", DOCKERFILE.split("\nFROM ")[stage], re.MULTILINE)
    return [(line.split()[:-1], line.split()[-1]) for line in lines]


def health_check(data_dir):
    (check,) = instructions("HEALTHCHECK")
    python, script = json.loads(check.partition("CMD")[2])
    assert (python, script) == ("python", f"{SHARE}/healthcheck.py")
    variables = os.environ | {"BASESTATION_DATA_DIR": str(data_dir)}
    return subprocess.run(
        [sys.executable, ROOT / "deploy/healthcheck.py"], env=variables, capture_output=True
    )


def test_hadolint_has_no_complaint(need_tool):
    hadolint = shutil.which("hadolint", path=Path(sys.executable).parent) or need_tool("hadolint")
    lint = subprocess.run([hadolint, "Dockerfile"], cwd=ROOT, capture_output=True, text=True)
    assert lint.returncode == 0, lint.stdout
    assert instructions("USER") == ["10001:10001"]


def test_what_the_build_stage_copies_is_enough_to_build_from(tmp_path):
    let_in = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert sorted(let_in) == sorted(name for stage in (1, 2) for names, _ in copies(stage) for name in names)
    for names, destination in copies(1):
        for name in names:
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, tmp_path / destination)
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel"]
    subprocess.run(build, cwd=tmp_path, check=True, capture_output=True)
    assert list(tmp_path.glob("dist/basestation-*.whl"))


@pytest.mark.slow
def test_the_compose_file_brings_up_a_station_on_the_simulator(tmp_path):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    ((names, destination),) = copies(2)
    assert (destination, instructions("ENTRYPOINT")) == (f"{SHARE}/", ['["basestation"]'])
    for name in names:
        shutil.copy(ROOT / name, tmp_path)
    image = dict(re.findall(r"(BASESTATION_\w+)=(\S+)", DOCKERFILE))
    assert image == {"BASESTATION_DATA_DIR": "/data", "BASESTATION_LISTEN": "0.0.0.0:8080"}
    assert services["station"]["ports"] == ["127.0.0.1:8080:8080"]
    data_dir = tmp_path / "data"
    variables = {"BASESTATION_DATA_DIR": str(data_dir), "BASESTATION_LISTEN": "127.0.0.1:0"}
    variables |= {"BASESTATION_TOKEN": None, "BASESTATION_NETWORK_KEY": None}

    with ExitStack() as running:

        def start(service, address, local_address):
            """Only paths and addresses are changed."""
            command = json.dumps(services[service]["command"])
            assert address in command
            arguments = json.loads(command.replace(SHARE, str(tmp_path)).replace(address, local_address))
            return running.enter_context(Process(arguments, tmp_path / f"{service}.log", variables))

        simulator = start("simulator", "0.0.0.0:7000", "127.0.0.1:0")
        address = simulator.wait_until(lambda: re.search(r"socket://(\S+)\n", simulator.output), "its port")[
            1
        ]
        station = start("station", "simulator:7000", address)
        station.wait_until((data_dir / "url").exists, "the station")
        with Api(*((data_dir / name).read_text().strip() for name in ("url", "token"))) as api:
            status = api.wait_for_discovery()
        assert status["sensors"]["ok"] == status["sensors"]["total"] > 10
        assert health_check(data_dir).returncode == 0
        assert (station.terminate(), simulator.terminate()) == (0, 0)
    assert health_check(data_dir).returncode == 1


def test_the_health_check_follows_tls_and_fails_with_the_station(tmp_path, monkeypatch):
    certificate, key = write_certificate(tmp_path)
    with HostedRig(tmp_path) as rig:
        rig.host(tls_certificate=certificate, tls_key=key)
        assert health_check(rig.data_dir).returncode == 0
        monkeypatch.setattr(rig.daemon, "health", lambda: {"storage": False})
        ended = health_check(rig.data_dir)
    assert ended.returncode == 1
    assert b"503" in ended.stderr


@pytest.mark.parametrize("name", ["docker-compose.yml", "deploy/compose.device.yml"])
def test_compose_files_name_only_real_settings_and_keep_the_data(name):
    compose = yaml.safe_load((ROOT / name).read_text())
    for variable in re.findall(r"BASESTATION_(\w+)", (ROOT / name).read_text()):
        assert variable.lower() in Settings.model_fields
    station = compose["services"]["station"]
    assert (ROOT / name).parent.joinpath(station["build"]).resolve() == ROOT.resolve()
    assert f"{next(iter(compose['volumes']))}:{instructions('VOLUME')[0]}" in station["volumes"]
