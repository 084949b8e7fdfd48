"""The nodes and links of a network file, as flags name them."""

from typing import TYPE_CHECKING

from basestation.errors import InputError

if TYPE_CHECKING:
    from basestation.routing import Network


class NodeFinder:
    """Nodes by id or by name. A comma separates them, unless it is part of one."""

    def __init__(self, network: "Network") -> None:
        from basestation.surveys.ids import IdFinder

        self._network = network
        self._by_id = IdFinder(node.id for node in network.nodes)

    def _one(self, text: str) -> str | None:
        named = [node.id for node in self._network.nodes if node.name == text.strip()]
        return self._by_id(text) or (named[0] if len(named) == 1 else None)

    def all_of(self, texts: list[str] | None, flag: str) -> frozenset[str]:
        found = set()
        for text in texts or ():
            for part in [text] if self._one(text) else text.split(","):
                if (node := self._one(part)) is None:
                    raise InputError(f"{flag}: {part.strip()!r} is not the id or the name of one node")
                found.add(node)
        return frozenset(found)

    def link(self, text: str) -> tuple[str, str]:
        for cut in (index for index, character in enumerate(text) if character == ","):
            a, b = self._one(text[:cut]), self._one(text[cut + 1 :])
            if a and b:
                if not any({link.a, link.b} == {a, b} for link in self._network.links):
                    raise InputError(f"--ban-link: there is no link between {a!r} and {b!r}")
                return a, b
        raise InputError(f"--ban-link: {text!r} is not two nodes of the network, as A,B")
