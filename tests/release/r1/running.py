"""Today's product as its users meet it: commands in subprocesses, and HTTP."""

import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

HERE = Path(__file__).parent
DATA = HERE / "data"
ROOT = HERE.parents[2]
COMMAND = [sys.executable, "-m", "basestation"]
TOKEN = "token-of-the-first-release"
KEY = "101112131415161718191a1b1c1d1e1f"
# Only there to end a test that has failed.
DEADLINE_SECONDS = 180


def frozen(name):
    return json.loads((DATA / name).read_bytes())


def need(tool):
    if not shutil.which(tool):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"install {tool} to run this test")
    return tool


def environment(settings):
    others = {name: value for name, value in os.environ.items() if not name.startswith("BASESTATION_")}
    return others | {f"BASESTATION_{name.upper()}": str(value) for name, value in settings.items()}


def run(*command, stdin="", cwd=None, code=0, **settings):
    options = {"input": stdin, "cwd": cwd, "env": environment(settings), "timeout": DEADLINE_SECONDS}
    result = subprocess.run(list(map(str, command)), capture_output=True, encoding="utf-8", **options)
    assert result.returncode == code, result.stdout + result.stderr
    return result.stdout


def basestation(*arguments, **options):
    return run(*COMMAND, *arguments, **options)


class Process:
    def __init__(self, folder, name, command, **settings):
        self.log = folder / f"{name}.log"
        with self.log.open("w") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self.popen = subprocess.Popen(command, cwd=folder, env=environment(settings), **streams)

    def __enter__(self):
        return self

    def __exit__(self, _kind, error, _traceback):
        exit_code = self.popen.poll()
        self.popen.terminate()
        try:
            self.popen.wait(DEADLINE_SECONDS)
        finally:
            self.popen.kill()
        output = f"{self.log.name}:\n{self.log.read_text()}"
        if error:
            error.add_note(output)
        else:
            assert exit_code is None, f"it exited by itself with {exit_code}\n{output}"

    def wait_for(self, condition, what):
        deadline = time.monotonic() + DEADLINE_SECONDS
        while not (result := condition()):
            assert self.popen.poll() is None, f"it exited before {what}"
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            time.sleep(0.1)
        return result


class Station:
    def __init__(self, watched, url, client):
        self.watched, self.url, self.client = watched, url, client

    def call(self, method, path, body=None):
        response = self.client.request(method, f"{self.url}/api/v1{path}", json=body)
        assert response.is_success, f"{method} {path}: {response.status_code} {response.text}"
        return response.json() if response.content else None

    def get(self, path):
        return self.call("GET", path)

    def wait(self, path, condition):
        return self.watched.wait_for(lambda: condition(now := self.get(path)) and now, f"a change in {path}")

    def discover(self):
        self.wait("/status", lambda now: now["gateway"]["connected"] and now["discovery"]["state"] == "done")

    def optimise(self, **request):
        job = self.call("POST", "/optimisations", request)
        job = self.wait(f"/optimisations/{job['id']}", lambda now: now["finished"])
        assert job["state"] == "succeeded", job
        return job["id"]

    def deploy(self, **request):
        path = f"/deployments/{self.call('POST', '/deployments', request)['id']}?routes=true"
        return self.wait(path, lambda now: now["state"] == "complete")


@contextmanager
def serve(folder, **settings):
    """On `folder`/data and the port `folder`/gateway, which need not exist yet.

    The paths are relative because events record them. The long deadline is for a busy machine.
    """
    flags = "--serial ./gateway --data-dir data --listen 127.0.0.1:0 --node-deadline-seconds 600"
    url_file = folder / "data/url"
    url_file.unlink(missing_ok=True)
    with (
        Process(folder, "station", [*COMMAND, "serve", *flags.split()], **settings) as process,
        httpx.Client(headers={"Authorization": f"Bearer {TOKEN}"}, timeout=60, trust_env=False) as client,
    ):
        process.wait_for(url_file.exists, "the station to start")
        yield Station(process, url_file.read_text().strip(), client)
