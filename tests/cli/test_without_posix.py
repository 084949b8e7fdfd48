"""Planning and the remote commands, with what Windows lacks hidden from them and from their workers."""

import json
import os
import subprocess

import pytest

from basestation.cli.client.errors import UNHEALTHY_EXIT_CODE
from rigs.processes import COMMAND, TOKEN
from tests.support.hosting import SMALL_SITE, HostedRig

TRACE = "time,from,to,pdr\n" + "".join(
    f"2027-01-04T09:{minute}:00Z,{ends},0.95\n" for minute in (10, 20, 30) for ends in ("a,gw", "gw,a")
)
HIDE = """
import os, select, signal, socket, sys
import multiprocessing.connection, multiprocessing.popen_spawn_posix, selectors, subprocess
from multiprocessing import resource_tracker

resource_tracker._HAVE_SIGMASK = False
sys.modules.update(dict.fromkeys(["fcntl", "termios", "tty", "pty", "pwd", "grp", "resource"]))
for module, names in (
    (signal, "pthread_sigmask SIG_BLOCK SIG_SETMASK SIGHUP SIGPIPE SIGALRM"),
    (select, "poll"),
    (os, "geteuid fchmod chown openpty sched_getaffinity"),
):
    for name in names.split():
        delattr(module, name)
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(HIDE)
    (tmp_path / "site.json").write_text(SMALL_SITE.to_json())
    path = os.pathsep.join(filter(None, (str(tmp_path), os.environ.get("PYTHONPATH"))))
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": path}, "timeout": 120}

    def run(line, code=0):
        ended = subprocess.run([*COMMAND, *line.split()], capture_output=True, text=True, **options)
        assert ended.returncode == code and "Traceback" not in ended.stderr, ended.stderr
        return ended

    return run


@pytest.mark.slow
def test_planning(run, tmp_path):
    run("optimise site.json --workers 2 --evaluations 40 --out front.json")
    assert json.loads((tmp_path / "front.json").read_text())["points"]
    assert "base" in run("export routes front.json --network site.json").stdout
    (tmp_path / "trace.csv").write_text(TRACE)
    run("rehearse trace.csv --base gw")
    assert "needs Linux" in run("serve --serial none --data-dir data", code=1).stderr
    assert "needs Linux" in run("simulate site.json --tcp 127.0.0.1:0", code=1).stderr


def test_a_remote_command(run, tmp_path):
    with HostedRig(tmp_path) as rig:
        rig.host()
        # It has no gateway.
        ended = run(f"status --json --url {rig.url} --token {TOKEN}", code=UNHEALTHY_EXIT_CODE)
        assert json.loads(ended.stdout)["storage"]["ok"]
