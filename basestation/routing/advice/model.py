"""What is asked of advice, and what it answers. It needs no solver."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from basestation.routing.front import Forecast
from basestation.routing.network import Link

Kind = Literal["mains", "battery", "relay"]
KINDS: tuple[Kind, ...] = ("mains", "battery", "relay")
MOST_CHANGES = 5
MOST_BATTERY_FACTOR = 100


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class AdviceRequest(_Part):
    model_config = ConfigDict(extra="forbid", strict=True)

    kinds: Annotated[list[Kind], Field(min_length=1, description="The changes to consider")] = list(KINDS)
    changes: int = Field(default=MOST_CHANGES, ge=1, le=MOST_CHANGES, description="The most in one set")
    battery_factor: float = Field(
        default=2.0, ge=1, le=MOST_BATTERY_FACTOR, description="A new battery's size over the present one's"
    )


class Change(_Part):
    kind: Kind
    node: str = Field(description="The sensor to change, or a made-up id for a new relay")
    text: str = Field(description="What to do, in words")
    charge_mah: float | None = Field(default=None, description="Of the new battery, or the new relay's")
    between: tuple[str, str] | None = Field(default=None, description="The nodes that a new relay joins")
    beside: str | None = Field(default=None, description="The node that it stands beside; null if halfway")
    assumed_links: tuple[Link, ...] = Field(default=(), description="A new relay's. Nobody has measured them")


class Option(_Part):
    changes: tuple[Change, ...]
    forecast: Forecast = Field(description="Of the longest-life routes, found again after these changes")
    life_gain_years: float | None = Field(description="Over `unchanged`; null if no battery would run out")
    delivery_gain: float = Field(description="Over `unchanged`, as a part of all messages")


class Advice(_Part):
    unchanged: Forecast = Field(description="Of the longest-life routes on the site as it is")
    life_spread: float | None = Field(
        description="How far that life differed between searches, as a part of it. Null after only one"
    )
    options: tuple[Option, ...] = Field(description="Single changes, best first. Their gains do not add up")
    sets: tuple[Option, ...] = Field(
        description="The best found of each size that beats all smaller ones, so the last is the best of all"
    )
    unrouted: tuple[str, ...] = Field(description="Sensors with no path to the base as the site is")
    cut_short: bool = Field(description="Whether it was stopped before it had tried all that it meant to")
