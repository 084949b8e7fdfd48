"""A front file, with or without its routes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import FiniteFloat, TypeAdapter, ValidationError

from basestation.errors import InputError
from basestation.routing import Front
from basestation.routing.errors import describe
from basestation.surveys.grid import read_text
from basestation.surveys.json_text import list_at, load_json, looks_like_json, with_plain_keys
from basestation.surveys.report import Report
from basestation.surveys.unpack import unpack

# A front from another program has only its bounds, and each point's id, lifetime, fragility and routes.
_STAND_INS = {"knee": 0, "method": "guided", "seed": 0, "paths": 1, "evaluations": 0}


@dataclass(frozen=True)
class _Attainment:
    runs: int
    surfaces: dict[FiniteFloat, list[tuple[FiniteFloat | None, FiniteFloat]]]


@dataclass(frozen=True)
class FrontFile:
    front: Front
    """Its points have empty routes if the file has none."""
    attainment: dict[str, Any] | None
    """Where `optimise --runs` wrote it."""
    warnings: list[str]
    unknown: frozenset[str]
    """Keys that the file lacks. `front` holds stand-ins for them, which must not be written out."""


def read_front(data: bytes, source: str) -> FrontFile:
    report = Report()
    text = read_text(unpack(data, source, report), source, None, report)
    document = with_plain_keys(load_json(text, source), source) if looks_like_json(text) else {}
    if "points" not in document:
        raise InputError(
            f"{source}: is not a front; `basestation optimise NETWORK --out FRONT.json` makes one"
        )
    points: list[dict[str, Any]] = [
        {"routes": {}} | with_plain_keys(point, f"{source}: points[{index}]")
        for index, point in enumerate(list_at(document, "points", source))
    ]
    unknown = _STAND_INS.keys() - document.keys()
    if any("expected_loss" not in point for point in points):
        unknown.add("expected_loss")
        points = [{"expected_loss": 0} | point for point in points]
    if isinstance(extra := document.get("extra_point"), dict):
        document["extra_point"] = {"routes": {}} | with_plain_keys(extra, f"{source}: extra_point")
    try:
        front = Front.model_validate(_STAND_INS | document | {"points": points})
    except ValidationError as error:
        raise InputError(f"{source}: {describe(error)}") from None
    _check_shares(front, source)
    _check_order(front, source)
    if "knee" in unknown:
        front = front.model_copy(update={"knee": _knee(front)})
    try:
        attainment = TypeAdapter[_Attainment | None](_Attainment | None).validate_python(
            document.get("attainment")
        )
    except ValidationError as error:
        raise InputError(f"{source}: attainment.{describe(error)}") from None
    return FrontFile(
        front, vars(attainment) if attainment else None, report.warnings, frozenset(unknown - {"knee"})
    )


def _knee(front: Front) -> int:
    """The point with the least sum of its objectives, each scaled from 0 for the best to 1 for the worst."""
    unlimited = 2 * max(point.lifetime_years or 1 for point in front.points)
    losses = np.array([(-(point.lifetime_years or unlimited), point.fragility) for point in front.points])
    spans = np.ptp(losses, axis=0)
    return int(((losses - losses.min(axis=0)) / np.where(spans > 0, spans, 1)).sum(axis=1).argmin())


def _check_order(front: Front, source: str) -> None:
    """`longest-life` is the first point, so a front in another order would give the wrong tables."""
    first = front.points[0].lifetime_years
    for point in front.points:
        if first is not None and (point.lifetime_years is None or point.lifetime_years > first * (1 + 1e-6)):
            raise InputError(
                f"{source}: points[{point.id}]: lives longer than the first; put the longest life first"
            )


def _check_shares(front: Front, source: str) -> None:
    for point in front.all_points:
        place = "extra_point" if point is front.extra_point else f"points[{point.id}]"
        for node, table in point.routes.items():
            if (
                any(route.share < 0 for route in table)
                or not abs(sum(route.share for route in table) - 1) < 1e-3
            ):
                raise InputError(f"{source}: {place}.routes: the shares of {node!r} do not add up to 1")
