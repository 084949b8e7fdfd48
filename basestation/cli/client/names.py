"""Nodes by id or by name."""

import difflib
from collections.abc import Sequence
from typing import TYPE_CHECKING

from basestation.cli.client.words import some
from basestation.errors import InputError, NotFoundError

if TYPE_CHECKING:
    from basestation.cli.client.connection import Client


def check_name(name: str, origin: str) -> None:
    if not name.strip() or min(name) < " " or "\x7f" in name:
        raise InputError(f"{origin}: must be one line of text, and not empty")


class Names:
    def __init__(self, client: "Client") -> None:
        nodes = client.get("/nodes")["items"]
        self._names: dict[str, str] = {node["id"]: node["name"] or "" for node in nodes}
        self._retired = {node["id"] for node in nodes if node["retired"]}

    def find(self, text: str) -> str:
        """An id outranks a name, and a name as it is written outranks one in another letter case.

        A retired node answers to its name only while no node in use does.
        """
        folded = text.strip().casefold()
        if folded in self._names:
            return folded
        named = {node: name for node, name in self._names.items() if name}
        found = [node for node, name in named.items() if name.strip().casefold() == folded]
        found = [node for node in found if node not in self._retired] or found
        found = [node for node in found if named[node] == text] or found
        if len(found) > 1:
            raise InputError(f"{text!r} is the name of {some(found)}; give the id of one")
        if not found:
            spellings = {name.casefold(): name for name in (*self._names, *named.values())}
            near = difflib.get_close_matches(folded.zfill(4) if folded.isdigit() else folded, spellings, n=1)
            hint = f"; did you mean {spellings[near[0]]!r}?" if near else ""
            raise NotFoundError(f"no node has the id or name {text!r}{hint}")
        return found[0]

    def find_ends(self, text: str, other: str | None) -> list[str]:
        """One node, or the two ends of a link: given apart, or as tables show it, such as 0001-0002."""
        if other is not None:
            return [self.find(text), self.find(other)]
        ends = text.strip().lower().split("-")
        return ends if len(ends) == 2 and self._names.keys() >= set(ends) else [self.find(text)]

    def name(self, node: str) -> str:
        return self._names.get(node, "")

    def label(self, node: str) -> str:
        return f"{node} ({name})" if (name := self.name(node)) else node

    def labels(self, nodes: Sequence[str]) -> str:
        return some([self.label(node) for node in nodes])
