"""What is wrong with the nodes."""

from pydantic import Field

from basestation.facade.common import Date, View
from basestation.station.health.problems import Kind
from basestation.station.state.context import Level


class StandingProblem(View):
    key: str = Field(description="The same for as long as the problem stands")
    kind: Kind
    level: Level
    subject: list[str] = Field(
        description="The node to look at, or a link's two ends; empty for the whole mesh"
    )
    affected: list[str] = Field(description="Other nodes that suffer from it")
    channel: int | None = Field(description="Whose readings are out of their band")
    since: Date
    cause: str
    evidence: str
    advice: str
