"""What the routing library raises."""

from collections.abc import Iterable
from typing import TypeVar

from pydantic import BaseModel, ValidationError

MOST_PROBLEMS_SHOWN = 3

Model = TypeVar("Model", bound=BaseModel)
MOST_NODES_SHOWN = 20


class RoutingError(ValueError):
    """A network, front or constraint that cannot be used. The message names the cause."""


def parse_json(model: type[Model], text: str | bytes) -> Model:
    try:
        return model.model_validate_json(text)
    except ValidationError as error:
        raise RoutingError(describe(error)) from None


def describe(error: ValidationError) -> str:
    """One line that names each wrong field, such as `links[3].failure`, and its fault."""
    problems = []
    for problem in error.errors()[:MOST_PROBLEMS_SHOWN]:
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
        cause = problem["msg"].removeprefix("Value error, ")
        problems.append(f"{place.lstrip('.')}: {cause}" if place else cause)
    if error.error_count() > MOST_PROBLEMS_SHOWN:
        problems.append(f"and {error.error_count() - MOST_PROBLEMS_SHOWN} more")
    return "; ".join(problems)


def name_nodes(ids: Iterable[str]) -> str:
    """Ids for a message, in order, and no more of them than a person will read."""
    ordered = sorted(ids)
    shown = ", ".join(repr(node) for node in ordered[:MOST_NODES_SHOWN])
    return (
        shown if len(ordered) <= MOST_NODES_SHOWN else f"{shown} and {len(ordered) - MOST_NODES_SHOWN} more"
    )
