"""What users install runs the demo far from the checkout."""

import ast
import os
import re
import subprocess
import sys
import sysconfig
import tomllib
import venv
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]
# Where each folder of the checkout is found once installed.
SHIPPED = {
    "basestation": "basestation",
    "firmware_protocol": "firmware_protocol",
    "migrations": "basestation/store/migrations",
}


def output_of(*command, **options):
    ended = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


def fresh_environment(folder):
    """It borrows our dependencies by a plain path. That runs no .pth file, so the checkout is not seen."""
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return packages


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.slow
def test_an_install_holds_every_file_and_runs_the_demo(tmp_path, need_tool, source):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    git, empty, python = need_tool("git"), tmp_path / "empty", tmp_path / "venv/bin/python"
    empty.mkdir()
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    far_away = {"cwd": empty, "env": variables}
    packages = fresh_environment(tmp_path / "venv")
    unseen = subprocess.run([python, "-c", "import basestation.errors"], capture_output=True, **far_away)
    assert b"ModuleNotFoundError" in unseen.stderr

    if source == "wheel":
        output_of(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT, **far_away)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        requirement = f"git+{ROOT.as_uri()}"
    files = output_of(git, "-C", ROOT, "ls-tree", "-r", "--name-only", "HEAD", *SHIPPED).splitlines()
    output_of(
        python, *PIP[1:], "install", *OFFLINE, "--no-compile", "--ignore-installed", requirement, **far_away
    )

    expected = {f"{SHIPPED[top]}/{rest}" for top, _, rest in (name.partition("/") for name in files)}
    assert {"basestation/console/index.html", "firmware_protocol/c/bs_node.c"} < expected
    assert sorted(name for name in expected if not (packages / name).is_file()) == []
    shown = output_of(tmp_path / "venv/bin/basestation", "demo", "--exit", "--seconds", "0.5", **far_away)
    assert "30 of 30 nodes confirmed" in shown
    assert list(empty.iterdir()) == []


def imported_packages():
    for path in (path for folder in SHIPPED for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def name_of(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def test_dependencies_are_declared_used_and_pinned():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [
        name for extra, names in project["optional-dependencies"].items() if extra != "dev" for name in names
    ]
    declared = set(map(name_of, project["dependencies"] + extras))
    foreign = set(imported_packages()) - sys.stdlib_module_names - SHIPPED.keys()
    distributions = packages_distributions()
    used = {name_of(distributions[package][0]) for package in foreign}
    # FastAPI fixes the version of the first, and imports the second for forms. zoneinfo imports the third.
    assert used - {"starlette"} == declared - {"python-multipart", "tzdata"}
    pins = (ROOT / "constraints.txt").read_text().splitlines()
    assert declared <= {name_of(line) for line in pins if "==" in line}
