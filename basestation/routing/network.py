"""The network model, which is also the network file."""

from collections.abc import Collection, Iterator
from operator import not_
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from basestation.routing.errors import parse_json

YEAR_SECONDS = 365.25 * 86400
MICROCOULOMBS_PER_MAH = 3.6e6

NodeId = Annotated[str, Field(min_length=1)]
NonNegative = Annotated[float, Field(ge=0, strict=True)]
Positive = Annotated[float, Field(gt=0, strict=True)]


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Node(_Part):
    id: NodeId
    name: str | None = Field(default=None, description="A label for people")
    mains: bool = Field(default=False, description="On mains power, so it never runs out")
    charge_mah: Positive | None = Field(default=None, description="Charge left; absent on mains")
    quiescent_uc: NonNegative | None = Field(default=None, description="Spent a cycle without the radio")
    relay_uc: NonNegative | None = Field(default=None, description="Spent a cycle on top, while it relays")
    messages: NonNegative = Field(default=1.0, description="Messages that it originates a cycle")
    detours: bool = Field(
        default=True, exclude_if=bool, description="False if its firmware loses a message when a hop fails"
    )
    never_relay: bool = Field(default=False, exclude_if=not_, description="It sends only its own messages")
    x: float | None = Field(default=None, description="Metres")
    y: float | None = Field(default=None, description="Metres")


class Hop(NamedTuple):
    """One direction of a link."""

    sender: str
    receiver: str
    tx_uc: float
    rx_uc: float
    failure: float


class Link(_Part):
    a: NodeId
    b: NodeId
    tx_uc: NonNegative = Field(description="Cost to a of one message to b")
    rx_uc: NonNegative = Field(description="Cost to b of one message from a, with its acknowledgement")
    tx_back_uc: NonNegative | None = Field(default=None, description="Cost to b of one message to a")
    rx_back_uc: NonNegative | None = Field(default=None, description="Cost to a of one message from b")
    failure: float = Field(ge=0, le=1, strict=True, description="Chance of losing a message after retries")

    def hops(self) -> tuple[Hop, Hop]:
        """From a to b, and from b to a."""
        tx_back = self.tx_uc if self.tx_back_uc is None else self.tx_back_uc
        rx_back = self.rx_uc if self.rx_back_uc is None else self.rx_back_uc
        return (
            Hop(self.a, self.b, self.tx_uc, self.rx_uc, self.failure),
            Hop(self.b, self.a, tx_back, rx_back, self.failure),
        )


class Network(_Part):
    version: Literal[1] = 1
    description: str | None = None
    base: NodeId
    cycle_seconds: Positive = Field(description="Length of a reporting cycle")
    nodes: tuple[Node, ...]
    links: tuple[Link, ...]

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        return parse_json(cls, text)

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def to_json(self) -> str:
        return self.model_dump_json(exclude_none=True)

    @property
    def sensors(self) -> tuple[Node, ...]:
        """Every node but the base."""
        return tuple(node for node in self.nodes if node.id != self.base)

    def without_detours(self, ids: Collection[str]) -> Self:
        """The same network, with these nodes on firmware that loses a message when a hop fails."""
        ids = set(ids)
        nodes = (
            node.model_copy(update={"detours": False}) if node.id in ids else node for node in self.nodes
        )
        return self.model_copy(update={"nodes": tuple(nodes)})

    def hops(self) -> Iterator[Hop]:
        for link in self.links:
            yield from link.hops()

    @model_validator(mode="after")
    def _check_nodes_and_links(self) -> Self:
        ids = self._checked_ids()
        pairs: set[tuple[str, str]] = set()
        for index, link in enumerate(self.links):
            for end in (link.a, link.b):
                if end not in ids:
                    raise ValueError(f"links[{index}]: {end!r} is not among the nodes")
            if link.a == link.b:
                raise ValueError(f"links[{index}]: joins {link.a!r} to itself")
            if (pair := link_key(link.a, link.b)) in pairs:
                raise ValueError(f"links[{index}]: {link.a!r} and {link.b!r} are joined twice")
            pairs.add(pair)
        return self

    def _checked_ids(self) -> set[str]:
        ids: set[str] = set()
        for index, node in enumerate(self.nodes):
            if node.id in ids:
                raise ValueError(f"nodes[{index}]: the id {node.id!r} is used twice")
            ids.add(node.id)
            if node.mains or node.id == self.base:
                continue
            for field in ("charge_mah", "quiescent_uc"):
                if getattr(node, field) is None:
                    raise ValueError(f"nodes[{index}].{field}: {node.id!r} needs it, as it is not on mains")
        if self.base not in ids:
            raise ValueError(f"base: {self.base!r} is not among the nodes")
        return ids


def link_key(a: str, b: str) -> tuple[str, str]:
    """The same pair whichever way a link is crossed."""
    return (a, b) if a <= b else (b, a)
