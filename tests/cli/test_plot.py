import sys

import pytest

from tests.support.planning import FRONT, run, write_files


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files(tmp_path)
    return tmp_path


def test_a_front_is_drawn_beside_its_file(folder):
    assert run("plot", "front.json").err.endswith("Wrote front.svg\n")
    assert "Knee (point 1)" in (folder / "front.svg").read_text("utf-8")


def test_a_map_as_png(folder):
    run("plot", "front.json", "--network", "network.json", "--point", "0", "--out", "map.PNG")
    assert (folder / "map.PNG").read_bytes().startswith(b"\x89PNG")


def test_several_fronts_give_attainment_surfaces():
    assert "50% of 2 runs reach" in run("plot", "front.json", "front.json", "--out", "-").out


def test_without_matplotlib_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    exit_code, _, err = run("plot", "front.json")
    assert exit_code == 1
    assert "pip install 'basestation[plot]'" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "front.pdf"], "must end in .svg or .png"),
        (["--point", "knee"], "needs --network"),
        (["front.json", "--network", "network.json"], "give only one"),
        (["other.json"], "not runs on one network"),
    ],
)
def test_mistakes(folder, arguments, message):
    (folder / "other.json").write_text(FRONT.model_copy(update={"lifetime_bound_years": 40}).to_json())
    exit_code, _, err = run("plot", "front.json", *arguments)
    assert exit_code == 2
    assert message in err
