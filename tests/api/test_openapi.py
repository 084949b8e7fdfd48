"""schemathesis finds no 5xx and no departure from the OpenAPI document."""

import subprocess
import sys

import pytest

from basestation.api.app import create_app
from rigs.processes import TOKEN
from tests.support.hosting import SMALL_SITE, HostedRig

# Left out: `positive_data_acceptance`, as no schema can say that a file or a crontab line must make sense.
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,"
    "response_schema_conformance,negative_data_rejection,unsupported_method,allow_header_conformance"
)
# Real ids, so that answers other than 404 are checked too.
PARAMETERS = """
[parameters]
"path.id" = 1
"path.point" = 0
"path.node" = "0001"
"path.a" = "0001"
"path.b" = "0002"
"""


@pytest.mark.slow
def test_schemathesis_finds_nothing(tmp_path, monkeypatch):
    with HostedRig(tmp_path) as rig:
        rig.simulate(SMALL_SITE, speed=300)
        api = rig.host(max_queued_jobs=1000)
        api.wait_for_discovery()
        api.deploy(api.optimise(evaluations=30))
        # Jobs now stay queued, or each would start a process.
        monkeypatch.setattr("basestation.station.state_machine.Station.can_run_job", False)
        (tmp_path / "schemathesis.toml").write_text(PARAMETERS)
        arguments = f"--checks {CHECKS} --phases coverage,fuzzing --max-examples 3 --seed 1 --warnings off"
        # A stream never ends.
        arguments += " --exclude-path-regex /stream$ --suppress-health-check all --request-timeout 60"
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{rig.url}/openapi.json"]
        command += [*arguments.split(), "--header", f"Authorization: Bearer {TOKEN}"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
        assert api.read("/events", kind="token-created")["items"], run.stdout
        assert rig.health().json()["status"] == "ok"


def test_schemas_that_are_named_after_their_modules_keep_the_released_names():
    names = {name for name in create_app(None).openapi()["components"]["schemas"] if "__" in name}
    assert {"basestation__api__routes__links__Link", "basestation__api__routes__nodes__Node"} <= names
