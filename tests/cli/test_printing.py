import sys

import pytest

from basestation.cli.printing import print_front, print_table, warn
from basestation.routing import Constraints, optimise
from tests.support.networks import network_of
from tests.support.planning import FRONT


def test_a_front_shows_its_named_points_bounds_and_baselines(capsys):
    print_front(FRONT.to_dict(routes=False))
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert rows[2] == ["0", "22.82", "99.2%", "0.4000", "0.4100", "longest-life"]
    assert [rows[3][-1], rows[4][-1]] == ["knee", "most-robust"]
    assert ["bound", "23.00", "0.03000"] in rows
    assert ["baseline", "12.00", "52.2%", "0.5000", "0.4000", "least-cost", "tree"] in rows


def test_a_long_front_is_thinned_but_keeps_its_ends_and_knee(capsys):
    points = [{"id": index, "lifetime_years": 99 - index, "fragility": 99 - index} for index in range(50)]
    print_front({"lifetime_bound_years": None, "fragility_bound": 0, "knee": 7, "points": points})
    out = capsys.readouterr().out
    shown = {int(cells[0]) for line in out.splitlines() if (cells := line.split()) and cells[0].isdigit()}
    assert (len(shown), shown >= {0, 7, 49}) == (12, True)
    assert "Showing 12 of 50 points" in out


def test_users_text_is_neither_markup_nor_escape_codes(capsys):
    text = "[red]:smile:[/x]\x1b[2J\n\u202e"
    print_table([text], [[text]])
    warn(text)
    out, err = capsys.readouterr()
    spelt = r"[red]:smile:[/x]\x1b[2J\n\u202e"
    assert (out.count(spelt), err) == (2, f"warning: {spelt}\n")


@pytest.mark.parametrize("points", [1, 3])
def test_no_word_is_broken_on_a_terminal_of_80_columns(points, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "dumb")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    front = FRONT.to_dict(routes=False) | {"knee": 0}
    front["points"] = [point | {"priority_lifetime_years": 31.5} for point in front["points"][:points]]
    print_front(front)
    out = capsys.readouterr().out
    assert {"longest-life", "most-robust", "least-cost", "Fragility"} <= set(out.replace(",", " ").split())
    assert max(map(len, out.splitlines())) <= 80


def test_each_points_bound_is_beside_its_fragility_and_fits_80_columns(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("TERM", "dumb")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    forecast = {"lifetime_years": 20, "delivery": 1, "worst_delivery": 1}
    more = {"priority_lifetime_years": 31.5, "fragility_bound": 0.03125, "forecast": forecast}
    front = FRONT.to_dict(routes=False)
    print_front(front | {"points": [point | more for point in front["points"]]})
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["0", "22.82", "99.2%", "0.4000", "0.03125", "31.50", "longest-life"] in rows


@pytest.mark.parametrize("paths", [1, 2])
def test_a_baseline_that_beats_the_bound_is_explained(paths, capsys):
    relays = {"a": {"messages": 0}, "b": {"messages": 0}}
    network = network_of("s-a a-base s-b b-base", nodes=relays, failure=0.2)
    front = optimise(network, Constraints(paths=paths), evaluations=5)
    print_front(front.to_dict(routes=False))
    assert (front.baselines["braided"].fragility < front.fragility_bound) == (paths == 1)
    assert ("beats a bound" in " ".join(capsys.readouterr().out.split())) == (paths == 1)
