"""A front file, with or without its routes."""

from dataclasses import dataclass
from typing import Any

from pydantic import FiniteFloat, TypeAdapter, ValidationError

from basestation.errors import InputError
from basestation.routing import Front
from basestation.routing.errors import describe
from basestation.surveys.grid import read_text
from basestation.surveys.json_text import list_at, load_json, looks_like_json, with_plain_keys
from basestation.surveys.report import Report
from basestation.surveys.unpack import unpack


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
    try:
        front = Front.model_validate(document | {"points": points})
    except ValidationError as error:
        raise InputError(f"{source}: {describe(error)}") from None
    _check_shares(front, source)
    try:
        attainment = TypeAdapter[_Attainment | None](_Attainment | None).validate_python(
            document.get("attainment")
        )
    except ValidationError as error:
        raise InputError(f"{source}: attainment.{describe(error)}") from None
    return FrontFile(front, vars(attainment) if attainment else None, report.warnings)


def _check_shares(front: Front, source: str) -> None:
    for point in front.points:
        for node, table in point.routes.items():
            if (
                any(route.share < 0 for route in table)
                or not abs(sum(route.share for route in table) - 1) < 1e-3
            ):
                raise InputError(
                    f"{source}: points[{point.id}].routes: the shares of {node!r} do not add up to 1"
                )
