"""A tiny network with awkward names, a front made for it by hand, and a way to run commands on files."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from basestation.cli.app import main
from basestation.routing import Baseline, Front, Link, Network, Node, Point, Route, evaluate

EXAMPLES = Path(__file__).parents[2] / "examples"
FORMULA = "=1+1"
AWKWARD_NAME = '[red]$x^2$ <b>&"é;\x1b[2J'
NETWORK = Network(
    base="gw",
    cycle_seconds=60,
    nodes=(
        Node(id="gw", mains=True, x=0, y=0),
        Node(id="007", name=AWKWARD_NAME, charge_mah=2000, quiescent_uc=500, x=10, y=8),
        Node(id=FORMULA, name="@home", charge_mah=2400, quiescent_uc=500, messages=2, x=20, y=0),
    ),
    links=(
        Link(a="007", b="gw", tx_uc=100, rx_uc=110, failure=0.01),
        Link(a=FORMULA, b="007", tx_uc=100, rx_uc=110, tx_back_uc=90, failure=0.01),
        Link(a="gw", b=FORMULA, tx_uc=100, rx_uc=110, failure=0.2),
    ),
)


def _point(number, direct_share):
    both = (Route((FORMULA, "gw"), direct_share), Route((FORMULA, "007", "gw"), 1 - direct_share))
    routes = {"007": (Route(("007", "gw"), 1.0),), FORMULA: tuple(route for route in both if route.share)}
    return Point.model_validate(vars(evaluate(NETWORK, routes)) | {"id": number, "routes": routes})


FRONT = Front(
    lifetime_bound_years=23,
    fragility_bound=0.03,
    knee=1,
    points=(_point(0, 1.0), _point(1, 0.25), _point(2, 0.0)),
    baselines={"least_cost_tree": Baseline(lifetime_years=12, fragility=0.5, expected_loss=0.4)},
    method="guided",
    seed=0,
    paths=2,
    evaluations=3,
)


def write_files(folder):
    (folder / "network.json").write_text(NETWORK.to_json(), "utf-8")
    (folder / "front.json").write_text(FRONT.to_json(), "utf-8")


class Outcome(NamedTuple):
    exit_code: int
    out: str
    err: str


def run(*arguments, stdin=b""):
    """The whole command, with its error handling, in this process."""
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    given = {"argv": ["basestation", *map(str, arguments)], "stdin": io.TextIOWrapper(io.BytesIO(stdin))}
    exit_code = 0
    with patch.multiple(sys, **given), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            exit_code = stop.code
    return Outcome(exit_code, out.buffer.getvalue().decode(), err.getvalue())
