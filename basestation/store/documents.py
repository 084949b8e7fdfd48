"""What records keep as JSON. Released databases hold these, so a new field needs a default."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, NamedTuple, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

_Value = TypeVar("_Value")
# Left out of the JSON while it is None.
Omitted = Annotated[_Value | None, Field(exclude_if=lambda value: value is None)]
Mode = Literal["manual", "knee", "longest-life", "most-robust", "most-data"]


class Policy(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True, frozen=True)

    mode: Mode = Field(default="manual", description="Under manual, a new front waits for an operator")
    max_fragility: float | None = Field(
        default=None, ge=0, description="The cap for longest-life, in messages a cycle"
    )
    min_lifetime_years: float | None = Field(default=None, ge=0, description="The floor for most-robust")
    min_delivery: Omitted[float] = Field(
        default=None, ge=0, le=1, description="The least part of all messages that must arrive, in any mode"
    )

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.max_fragility is not None and self.mode != "longest-life":
            raise ValueError("max_fragility goes with the mode longest-life")
        if self.min_lifetime_years is not None and self.mode != "most-robust":
            raise ValueError("min_lifetime_years goes with the mode most-robust")
        return self


class OptimisationRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)

    paths: int | None = Field(
        default=None, ge=1, le=4, description="Paths a node. Default: the paths setting"
    )
    seconds: float | None = Field(
        default=None, gt=0, description="Search time. Default: the job_seconds setting"
    )
    evaluations: int | None = Field(default=None, ge=1, le=10**9, description="Stop after this many instead")
    method: Literal["guided", "paper"] = "guided"
    seed: int = Field(default=0, ge=0, lt=2**32)
    points: int = Field(default=50, ge=2, le=200, description="Most points on the front")
    min_share: float = Field(default=0.0, ge=0, le=0.5, description="Least share of each of a node's paths")
    max_hops: int | None = Field(
        default=None, ge=1, le=255, description="Default, and at most: what the nodes can hold"
    )
    min_delivery: Omitted[float] = Field(
        default=None,
        ge=0,
        le=1,
        description="The least part of all messages that must arrive. Default: the policy's",
    )
    warm_start: bool = Field(
        default=True, description="Start from the running routes, and prefer to keep them"
    )

    @model_validator(mode="after")
    def _check_budget(self) -> Self:
        if self.seconds is not None and self.evaluations is not None:
            raise ValueError("give seconds or evaluations, not both")
        return self


@dataclass(frozen=True)
class Outlook:
    """The forecast for some routes on today's estimates, and their fragility."""

    lifetime_years: float | None
    fragility: float
    expected_loss: float
    delivery: float
    # Of the worst served sensor that any path can reach.
    worst_delivery: float = 1.0


@dataclass(frozen=True)
class Reference(Outlook):
    """The figures that drift is measured from."""

    cycle: int = 0


@dataclass
class TriggerState:
    # When the station last queued an optimisation of its own, and the problems that it was for.
    cycle: Omitted[int] = None
    raised: list[str] = field(default_factory=list)
    # What has got better since.
    improved: Omitted[str] = None
    improved_link: Omitted[str] = None
    # Since when drift has shown without a break.
    drift_cycle: Omitted[int] = None
    # Fronts in a row that had nothing better than the running routes.
    fruitless: int = 0
    reference: Omitted[Reference] = None
    # Sensors that were out of reach at the last discovery for that cause.
    lost: int = 0
    new_aim: bool = False
    # Since when a push would have paid had its cause lasted longer, and when to weigh it again.
    waiting_cycle: Omitted[int] = None
    review_cycle: Omitted[int] = None


@dataclass(frozen=True)
class Recommendation:
    point: int
    deploy: bool
    reason: str
    after_deployment: int | None


@dataclass
class ScheduleState:
    cron: str | None = None
    interval_seconds: float | None = None
    last_time: Omitted[float] = None


class GaugeMean(NamedTuple):
    """The charge that a gauge shows as used beyond the station's count, over some of its samples."""

    hour: float
    mah: float
    samples: int


@dataclass(slots=True)
class BatteryState:
    """Hours are of the mesh's own time, and drains are in mAh an hour."""

    # The station's count has reached this hour, at this drain.
    hour: float = 0.0
    drain: float = 0.0
    counted_mah: float = 0.0
    start_hour: float = 0.0
    # Used before the count began, and whether that is an operator's word.
    before_mah: float = 0.0
    told: bool = False
    # What the gauge goes on showing as used from an earlier battery.
    offset_mah: float = 0.0
    extra_drain: float = 0.0
    noise_mah: float = 0.0
    step_mah: float = 0.0
    first: GaugeMean | None = None
    latest: GaugeMean | None = None
    open: GaugeMean | None = None
    hourly: list[GaugeMean] = field(default_factory=list)
    daily: list[GaugeMean] = field(default_factory=list)
    # Earlier samples say nothing of the charge now.
    level_hour: float = -1.0
    rose_hour: float | None = None
    fell_hour: float | None = None
    empty_samples: int = 0
    # The node's last word was that it does not know its charge.
    unread: bool = False


@dataclass(slots=True)
class Numbering:
    """How far one boot of one board has come with its sequence numbers."""

    boot_id: int
    sequence: int
    seen: int
    heard_cycle: int


@dataclass(slots=True)
class Symptoms:
    """What a node's packets have shown."""

    # Besides the present one: those of earlier boots, or of other boards with the same address.
    numberings: list[Numbering] = field(default_factory=list)
    switches: int = 0
    switch_cycle: int = 0
    switch_gap_cycles: float = 0.0
    restart_cycles: list[int] = field(default_factory=list)
    table_loss_cycles: list[int] = field(default_factory=list)
    reading_cycle: int = 0
    # When it was last taken to have been moved.
    moved_cycle: int | None = None
    # Reports in a row with no readings, and when the first came.
    empty_reports: int = 0
    empty_cycle: int = 0
    impossible_cycles: list[int] = field(default_factory=list)
    impossible: tuple[int, int] | None = None
    # Messages a cycle, where that is not what it declares.
    messages: float | None = None
    # Readings beyond its allowance.
    unkept: int = 0


@dataclass(frozen=True)
class BackupState:
    """When backups are made, and how many are kept."""

    cron: str | None = None
    interval_seconds: float | None = None
    keep: int = 7
    # When the last one was begun.
    last_time: float | None = None


@dataclass(frozen=True)
class Pin:
    """A place on a floor's plan, in parts of its width from the left and of its height from the top."""

    floor: int
    x: float
    y: float
