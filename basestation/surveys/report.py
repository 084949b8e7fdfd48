"""What a reader understood and dropped, in words."""

from collections.abc import Iterable
from dataclasses import dataclass, field

MOST_LISTED = 8
MOST_QUOTED_CHARACTERS = 60


@dataclass
class Report:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def quoted(text: object) -> str:
    """Users' text for a message: short, and with control characters spelt out."""
    text = str(text)
    return repr(text if len(text) <= MOST_QUOTED_CHARACTERS else text[:MOST_QUOTED_CHARACTERS] + "...")


def listed(texts: Iterable[object]) -> str:
    texts = list(texts)
    rest = len(texts) - MOST_LISTED
    return ", ".join(map(quoted, texts[:MOST_LISTED])) + (f" and {rest:,} more" if rest > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
