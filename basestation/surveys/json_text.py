"""JSON within limits, with no key lost to a twin."""

import json
import re
from typing import Any

import numpy as np

from basestation.errors import InputError
from basestation.surveys.limits import MOST_LINKS, MOST_NESTING
from basestation.surveys.report import quoted

# Enough for the largest network with properties on each link, and for a front of the largest network.
MOST_CONTAINERS = 10 * MOST_LINKS
# JSON under a comment or a code fence is still meant as JSON, and gets that error.
_START = re.compile(
    r'\s*+(?:(?://|/\*|#|```)[^\n]*+\s++){0,20}(?:\{\s*["}\'/]|\{\s*\w+\s*:|\{\s*$|\[\s*[\[{\]])'
)
_ESCAPE = re.compile(rb'\\[\\"]')
_ALL_BUT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
_LONE_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_PIECE_BYTES = 1 << 20


def looks_like_json(text: str) -> bool:
    return _START.match(text) is not None


def load_json(text: str, source: str) -> Any:
    _check_shape(text, source)

    def without_twins(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            seen: set[str] = set()
            for key, _ in pairs:
                if key in seen:
                    raise InputError(f"{source}: the key {quoted(key)} is given twice in one object")
                seen.add(key)
        return found

    try:
        document = json.loads(text, object_pairs_hook=without_twins)
        if _LONE_SURROGATE.search(text):
            json.dumps(document, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
        ) from None
    except UnicodeEncodeError:
        raise InputError(f"{source}: a \\u escape in it is half of a character") from None
    except ValueError:
        raise InputError(f"{source}: a number in it has too many digits") from None
    return document


def _check_shape(text: str, source: str) -> None:
    """Follows the brackets outside strings, which is far quicker than building what they hold."""
    structure = _ESCAPE.sub(b"", text.encode(errors="replace")).translate(None, _ALL_BUT_STRUCTURE)
    depth = quotes = containers = 0
    for start in range(0, len(structure), _PIECE_BYTES):
        marks = np.frombuffer(structure[start : start + _PIECE_BYTES], np.uint8)
        is_quote = marks == ord('"')
        quotes_so_far = quotes + np.cumsum(is_quote)
        brackets = marks[~is_quote & (quotes_so_far % 2 == 0)]
        opens = (brackets == ord("[")) | (brackets == ord("{"))
        depths = depth + np.cumsum(np.append(0, np.where(opens, 1, -1)))
        depth, quotes, containers = int(depths[-1]), int(quotes_so_far[-1]), containers + int(opens.sum())
        if depths.max() > MOST_NESTING:
            raise InputError(f"{source}: is over the limit of {MOST_NESTING} levels of nesting")
        if containers > MOST_CONTAINERS:
            raise InputError(f"{source}: is over the limit of {MOST_CONTAINERS:,} objects and lists")


def plain_key(key: str) -> str:
    """The same for any letter case, stray spaces, and hyphens or spaces for underscores."""
    return key.strip().lower().replace("-", "_").replace(" ", "_")


def with_plain_keys(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{place}: must be an object in braces")
    plain = {plain_key(key): each for key, each in value.items()}
    if len(plain) < len(value):
        raise InputError(f"{place}: has a key twice, in different spellings")
    return plain


def list_at(document: dict[str, Any], key: str, source: str) -> list[Any]:
    found = document.get(key)
    if not isinstance(found, list):
        raise InputError(f"{source}: {key}: {'is missing' if found is None else 'must be a list'}")
    return found
