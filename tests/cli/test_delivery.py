"""Forecasts, the floor on delivery and most-data, from `optimise` through to `export` and `plot`."""

import csv
import json
from pathlib import Path

import pytest

from basestation.routing import Front
from basestation.simulator import Simulation
from tests.support.networks import network_of
from tests.support.planning import run

# Without detours, a delivers 80% by its own link and 98.01% through b, which then has a shorter life.
NETWORK = network_of(
    "a-base b-base a-b", links={"a-base": {"failure": 0.2}}, nodes={"b": {"quiescent_uc": 400}}
)
OPTIMISE = ["optimise", "site.json", "--evaluations", "20", "--out", "front.json"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site.json").write_text(NETWORK.to_json())


def saved():
    return Front.from_json(Path("front.json").read_bytes())


@pytest.mark.parametrize(("typed", "floor"), [("0.95", 0.95), ("95%", 0.95), (" 97.9 % ", 0.979)])
def test_a_floor_is_a_fraction_or_a_percentage(typed, floor):
    assert run(*OPTIMISE, "--no-detours", "--min-delivery", typed).exit_code == 0
    assert saved().min_delivery == floor <= min(point.forecast.delivery for point in saved().points)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("95", "write 95% or 0.95"),
        *((text, "such as 0.95 or 95%") for text in ("101%", "-1", "nan", "%", "most")),
    ],
)
def test_a_floor_that_is_neither_is_refused(typed, cause):
    exit_code, _, err = run(*OPTIMISE, f"--min-delivery={typed}")
    assert (exit_code, cause in err) == (2, True)


def test_a_floor_out_of_reach_fails_but_saves_the_nearest():
    exit_code, out, err = run(*OPTIMISE, "--no-detours", "--min-delivery", "99.9%")
    assert (exit_code, saved().min_delivery_met) == (1, False)
    assert "delivers 99.9%. The front holds the nearest, which delivers 98.45%" in err
    assert "98.45%" in out
    assert run(*OPTIMISE, "--min-delivery", "99.9%").exit_code == 0


def test_the_table_gives_forecasts_and_labels_the_papers_life():
    forecasts, paper = run(*OPTIMISE, "--no-detours").out.split("Paper's life")
    extra = saved().extra_point
    row = [str(extra.id), f"{extra.forecast.lifetime_years:#.4g}", "98.45%", f"{extra.fragility:#.4g}"]
    assert [*row, "most-data"] in [line.split() for line in forecasts.splitlines()]
    assert "2 sensors that take no detours" in forecasts
    assert ("baseline" in forecasts, f"{extra.lifetime_years:#.4g}" in paper) == (False, True)


def test_most_data_is_exported_with_or_without_routes():
    run(*OPTIMISE, "--no-detours")
    front = saved()
    assert "b,base" in run("export", "routes", "front.json", "--point", "most-data").out
    Path("bare.json").write_text(json.dumps(front.to_dict(routes=False)))
    assert json.loads(run("export", "front", "bare.json", "--format", "json").out) == front.to_dict(
        routes=False
    )
    last = list(csv.DictReader(run("export", "front", "bare.json").out.splitlines()))[-1]
    assert list(last)[:5] == ["point", "lifetime_years", "fragility", "expected_loss", "name"]
    assert (last["name"], float(last["forecast_delivery"])) == (
        "most-data",
        front.extra_point.forecast.delivery,
    )


def test_both_plots_show_the_forecast_for_the_firmware_that_was_planned_for():
    run(*OPTIMISE, "--no-detours")
    words = f"forecast {saved().extra_point.forecast.lifetime_years:.3g} years, 98.45% delivered"
    for flags in ([], ["--network", "site.json", "--point", "most-data"]):
        assert run("plot", "front.json", *flags, "--out", "plot.svg").exit_code == 0
        assert words in Path("plot.svg").read_text()


def test_a_map_keeps_the_forecast_of_a_front_that_was_searched_on_other_costs():
    run(*OPTIMISE, "--no-detours")
    front = saved().to_dict()
    front["points"][0]["forecast"] |= {"lifetime_years": 1.25, "delivery": 0.5}
    Path("front.json").write_text(json.dumps(front))
    run("plot", "front.json", "--network", "site.json", "--point", "0", "--out", "plot.svg")
    assert "forecast 1.25 years, 50.00% delivered" in Path("plot.svg").read_text()


def test_the_simulator_gives_released_firmware_to_a_node_that_takes_no_detours():
    simulation = Simulation(NETWORK.without_detours(["b"]))
    assert [simulation.node(name).released for name in "ab"] == [False, True]


def test_a_search_that_is_cut_short_says_so():
    exit_code, _, err = run("optimise", "site.json", "--seconds", "1e-6", "--out", "front.json")
    assert (exit_code, "cut short" in err, saved().cut_short) == (0, True, True)
    assert "cut short" not in run(*OPTIMISE).err
