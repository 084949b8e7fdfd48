"""Puts operators' names into messages. Messages are made with bare ids, and named once on their way out."""

import re
from collections.abc import Callable, Container

# An id, or the two of a link, standing alone. A name takes the place of the word "node" before it too.
IDS = re.compile(r"(\b[Nn]ode )?(?<![\w./:,-])([0-9a-f]{4})(?:-([0-9a-f]{4}))?(?![\w/%-]|[.,:]\d)")


def named(text: str, name_of: Callable[[str], str | None], about: Container[str] = ()) -> str:
    """An id such as 1200 could be a number, so it is named only in a link, after "node", or if in `about`."""

    def label(node: str) -> str:
        return f"{name} ({node})" if (name := name_of(node)) else node

    def replacement(match: re.Match[str]) -> str:
        noun, first, second = match.groups()
        if second:
            return f"{label(first)} to {label(second)}" if name_of(first) or name_of(second) else match[0]
        is_id = noun or first in about or text[: match.start()].lower().endswith("relay ")
        is_number = first.isdigit() and first[0] != "0" and not is_id
        return label(first) if name_of(first) and not is_number else match[0]

    return IDS.sub(replacement, text)
