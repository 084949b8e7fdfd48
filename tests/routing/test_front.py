import json
from types import SimpleNamespace

import numpy as np
import pytest

from basestation.routing import Front, RoutingError, attainment_surfaces
from basestation.routing.archive import Archive
from basestation.routing.spread import knee, thin


def front_file(*figures):
    routes = {"a": [{"path": ["a", "base"], "share": 1.0}]}
    points = [
        {"id": index, "lifetime_years": years, "fragility": fragility, "expected_loss": 0.1, "routes": routes}
        for index, (years, fragility) in enumerate(figures)
    ]
    run = {"method": "guided", "seed": 0, "paths": 2, "evaluations": 1}
    return run | {"lifetime_bound_years": 9, "fragility_bound": 0, "knee": len(points) // 2, "points": points}


def front_of(*figures):
    return Front.from_json(json.dumps(front_file(*figures)))


def member(life, fragility):
    figures = {"fragility": fragility, "charged_fragility": fragility}
    return SimpleNamespace(drain=1 / life, priority_drain=0, changed=0, **figures)


def test_a_front_survives_its_file():
    front = front_of((None, 3), (5, 1))
    assert Front.from_json(front.to_json()) == front
    assert front.to_dict() == json.loads(front.to_json())
    assert "routes" not in front.to_dict(routes=False)["points"][0]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"knee": 2}, "knee: there is no point 2"), ({"points": []}, "points: "), ({"version": 2}, "version: ")],
)
def test_a_bad_file_names_the_field(change, message):
    with pytest.raises(RoutingError, match=message):
        Front.from_json(json.dumps(front_file((6, 3), (5, 1)) | change))


def test_points_are_chosen_by_id_or_name():
    front = front_of((6, 3), (5, 2), (4, 1))
    assert [front.choose(name).id for name in ("longest-life", "knee", "most-robust", 1)] == [0, 1, 2, 1]
    for wrong in (3, -1, "best"):
        with pytest.raises(RoutingError, match="choose 0 to 2, knee"):
            front.choose(wrong)


def test_attainment_runs_from_the_luckiest_front_to_the_safest():
    fronts = [front_of((None, 5), (4, 1)), front_of((6, 4), (3, 2)), front_of((5, 3))]
    assert attainment_surfaces(fronts) == {
        10: [(None, 5), (6, 4), (5, 3), (4, 1)],
        50: [(6, 5), (5, 4), (4, 3), (3, 2)],
        90: [(5, 5), (4, 4), (3, 3)],
    }


def test_the_archive_keeps_only_what_nothing_beats():
    archive = Archive([member(4, 2), member(6, 5), member(3, 3), member(5, 2), member(5, 2), member(2, 1)])
    assert [(1 / each.drain, each.fragility) for each in archive.members] == [(6, 5), (5, 2), (2, 1)]


@pytest.mark.parametrize("count", [2, 7, 50])
def test_thinning_keeps_the_ends_and_spreads_the_rest(count):
    # A quarter circle, crowded at one end, on which even spacing means even angles.
    angles = np.linspace(0, 1, 1500) ** 2 * np.pi / 2
    archive = Archive(member(1 + np.cos(angle), 2 - np.sin(angle)) for angle in angles)

    kept = thin(archive, count)

    assert (len(kept), kept[0], kept[-1]) == (count, archive.members[0], archive.members[-1])
    gaps = np.diff([np.arcsin(2 - each.fragility) for each in kept])
    assert gaps.max() < 2 * gaps.mean()


def test_the_knee_is_the_bend_whatever_the_units():
    figures = [(10, 9), (9.8, 5), (9, 2), (6, 1.5), (2, 1)]
    for scale in (1e-3, 1e3):
        assert knee([member(life, fragility * scale) for life, fragility in figures]) == 2
    assert knee([member(1, 1)]) == 0
