import os
import shutil
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field_data():
    """The folder of measured networks and surveys, which is not part of the project."""
    folder = os.environ.get("BASESTATION_FIELD_DATA")
    if not folder:
        pytest.skip("set BASESTATION_FIELD_DATA to a folder of field data")
    return Path(folder)


@pytest.fixture(scope="session")
def need_tool():
    """Finds a program. Without it a user's run skips the test, and CI fails it."""

    def find(name):
        path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"install {name} to run this test")
        return path

    return find


@pytest.fixture(scope="session", autouse=True)
def _no_settings_from_outside(tmp_path_factory):
    """A developer's own station must never be found by a test."""
    with pytest.MonkeyPatch.context() as patch:
        for variable in list(os.environ):
            if variable.startswith("BASESTATION_") and variable != "BASESTATION_FIELD_DATA":
                patch.delenv(variable)
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data-home")))
        yield


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_works():
    """A shell starts background jobs with SIGINT ignored, and the tests of Ctrl-C would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
