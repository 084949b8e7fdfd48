import csv
import io

import pytest

from basestation.exports.fronts import front_csv, routes_csv, summarise_runs
from basestation.exports.spreadsheet import csv_cell, csv_text
from tests.support.planning import FORMULA, FRONT


def parsed(text, **dialect):
    return list(csv.reader(io.StringIO(text, newline=""), **dialect))


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@SUM(A1)", "\tx", "\rx", "  =1", "\uff1d1"])
def test_what_a_spreadsheet_would_run_is_marked_as_text(text):
    assert csv_cell(text) == f"'{text}"


def test_other_text_and_numbers_are_left_alone():
    assert parsed(csv_text([["a=b", "", 'x,"y"\nz', "a\rb", -1.5, None]])) == [
        ["a=b", "", 'x,"y"\nz', "a\rb", "-1.5", ""]
    ]


def test_a_semicolon_in_a_name_is_inside_quotes():
    assert parsed(csv_text([["x;=1"]]), delimiter=";") == [["x;=1"]]


def test_a_front_has_a_row_for_each_point():
    header, *rows = parsed(front_csv(FRONT))
    assert header == ["point", "lifetime_years", "fragility", "expected_loss", "name"]
    assert [float(row[1]) for row in rows] == [point.lifetime_years for point in FRONT.points]
    assert [row[-1] for row in rows] == ["longest-life", "knee", "most-robust"]


def test_tables_have_a_row_for_each_path():
    assert parsed(routes_csv(FRONT.points[1], {FORMULA: "@home"})) == [
        ["node", "name", "path", "share", "hops", "hop_1", "hop_2"],
        ["007", "", "1", "1.0", "1", "gw", ""],
        ["'=1+1", "'@home", "1", "0.25", "1", "gw", ""],
        ["'=1+1", "'@home", "2", "0.75", "2", "007", "gw"],
    ]


def test_the_best_run_is_kept_with_what_the_runs_reach():
    poor = FRONT.model_copy(update={"points": FRONT.points[:1], "knee": 0, "seed": 1})
    best, attainment = summarise_runs([poor, FRONT])
    assert best is FRONT
    assert {level: len(corners) for level, corners in attainment["surfaces"].items()} == {10: 3, 50: 3, 90: 1}


def test_each_points_bound_is_the_last_column_of_a_front_that_has_them():
    points = [point.model_copy(update={"fragility_bound": point.id / 100}) for point in FRONT.points]
    rows = parsed(front_csv(FRONT.model_copy(update={"points": tuple(points)})))
    assert [row[-1] for row in rows] == ["fragility_bound", "0.0", "0.01", "0.02"]
    assert [row[:-1] for row in rows] == parsed(front_csv(FRONT))
