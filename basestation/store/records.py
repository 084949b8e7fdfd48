"""Everything that the station stores. A change here needs a revision in `migrations/`.

A `time` is in seconds since 1970 and is only ever shown. Ages are reckoned in the station's own count of
reporting cycles, which a wrong clock cannot disturb. A node is named by its id, the four hex digits
of its address, and tables are in their wire encoding.
"""

from dataclasses import dataclass, field
from operator import add
from typing import Any

from sqlalchemy import func

from basestation.store import documents
from basestation.store.tables import Pairs, stored

Document = dict[str, Any]


@stored("site", "id")
@dataclass(slots=True)
class SiteRecord:
    """The one row of state that belongs to no node, link or job."""

    id: int = 1
    hello: Document | None = None
    cycle: int = 0
    gateway_cycle: int = 0
    gateway_dropped: int = 0
    epoch: int = 0
    survey_round: int = 0
    # Node records already account for the readings up to this one.
    checkpoint_reading: int = 0
    last_event: int = 0
    policy: documents.Policy = field(default_factory=documents.Policy)
    schedule: documents.ScheduleState = field(default_factory=documents.ScheduleState)
    triggers: documents.TriggerState = field(default_factory=documents.TriggerState)
    backups: documents.BackupState = field(default_factory=documents.BackupState)
    # Cycles for which links have been in use, their changes, and the changes undone. All three fade.
    link_cycles: float = 0.0
    link_changes: float = 0.0
    link_recoveries: float = 0.0
    # Readings up to this id may be shown before they are stored. None after a clean stop.
    reserved_reading: int | None = None
    # The id after which the latest run began, and how many ids have been leapt over in all.
    resumed_reading: int = 0
    skipped_readings: int = 0
    # The stored hours include the readings up to this one.
    summed_reading: int = 0
    # Those that have been logged, by key: since when, their cause and their nodes.
    problems: Document = field(default_factory=dict)
    # Optimisations, deployments and the like are numbered above this: a replaced database may have used it.
    resumed_serial: int = 0


@stored("nodes", "id")
@dataclass(slots=True)
class NodeRecord:
    """What a node has said of itself, and what the station wants it to hold."""

    id: str
    described: bool = False
    surveyed: bool = False
    joined: bool = False
    silent: bool = False
    silent_cycle: int = 0
    mains: bool = False
    capacity_uah: int = 0
    charge_uah: int = 0
    charge_cycle: int = 0
    swap_time: float | None = None
    quiescent_uc: float = 0.0
    messages: float = 1.0
    x: float | None = None
    y: float | None = None
    boot_id: int | None = None
    previous_boot_id: int | None = None
    boot_cycle: int = 0
    sequence: int = 0
    # Bit n is set if the packet n before `sequence` has been seen.
    seen: int = 0
    heard_cycle: int = 0
    heard_time: float | None = None
    relays: list[str] | None = None
    received: int = 0
    expected: int = 0
    recent_received: float = 0.0
    recent_expected: float = 0.0
    epoch: int = 0
    table_hash: int = 0
    on_trial: bool = False
    held_table: bytes | None = None
    wanted_table: bytes | None = None
    sent_table: bytes | None = None
    sent_epoch: int = 0
    # Whether its firmware takes spare paths, detours and holds readings.
    detours: bool = False
    # Readings, its own or others', that its store has had to drop, and its own count of them in this boot.
    overflowed: int = 0
    overflow_counter: int | None = None
    # If its firmware says: what a cycle as a relay costs on top of `quiescent_uc`, and what a table costs.
    relay_uc: float | None = None
    table_uc: float | None = None
    # The packets before its next went to a database that a restore has replaced, so they were not lost.
    gap_excused: bool = False
    symptoms: documents.Symptoms = field(default_factory=documents.Symptoms)


@stored("batteries", "node")
@dataclass(slots=True)
class BatteryRecord:
    """`cycle` is the one that the state's `hour` stands for."""

    node: str
    cycle: int
    state: documents.BatteryState


@stored("inventory", "node")
@dataclass(slots=True)
class InventoryRecord:
    """What an operator has said of a node. It overrides the node's own word; None leaves that standing."""

    node: str
    name: str | None = None
    x: float | None = None
    y: float | None = None
    mains: bool | None = None
    battery_mah: float | None = None
    priority: bool = False
    never_relay: bool = False
    retired: bool = False
    pin: documents.Pin | None = None
    # Its present placement: the number, when it began, and its series if that is not the node's own id.
    placement: int = 0
    placed_time: float | None = None
    series: str | None = None
    # Its own target bands: the low and high limits, by the channel's number.
    bands: Document = field(default_factory=dict)
    # It is then retired too, and is shown nowhere.
    removed: bool = False


@stored("channels", "number")
@dataclass(slots=True)
class ChannelRecord:
    """What an operator has said of a channel. The limits are the site's target band."""

    number: int
    name: str
    unit: str
    low: float | None
    high: float | None


@stored("placements", "node", "number")
@dataclass(slots=True)
class PlacementRecord:
    """A stretch of a node's life under one name at one position. It is stored once it has ended."""

    node: str
    number: int
    series: str
    name: str | None
    x: float | None
    y: float | None
    since_time: float | None
    until_time: float | None = None


@stored("links", "a", "b")
@dataclass(slots=True)
class LinkRecord:
    """Evidence on a link, from both directions. `a` is the lower id."""

    a: str
    b: str
    sent: float = 0.0
    failed: float = 0.0
    evidence_cycle: int = 0
    down: bool = False
    down_cycle: int = 0
    banned: bool = False
    probe_cycle: int | None = None
    probe_wait_cycles: int = 0
    # A change that may be under way: its log-likelihood ratio (below 0 for the better) and its samples.
    change_score: float = 0.0
    change_sent: int = 0
    change_failed: int = 0
    # Means over the time that it has been in use, which fades. The cost is a message's, to both ends.
    past_cycles: float = 0.0
    past_failure: float = 0.0
    past_uc: float = 0.0
    changed_cycle: int = 0


@stored("directions", "sender", "receiver")
@dataclass(slots=True)
class DirectionRecord:
    """One direction of a link: its cost, and the sender's counters as last reported."""

    sender: str
    receiver: str
    profile: int
    tx_uc: float = 0.0
    rx_uc: float = 0.0
    # Only earlier releases use it.
    survey_round: int | None = None
    boot_id: int | None = None
    sent: int = 0
    failed: int = 0


@stored("readings", "id", indexed="time")
@dataclass(slots=True)
class ReadingRecord:
    id: int
    time: float
    cycle: int
    node: str
    boot_id: int
    sequence: int
    # Pairs of channel and value in thousandths.
    channels: Pairs
    # The number of the node's placement when it was taken.
    placement: int = 0
    # Whether more than one board was using the node's address.
    shared: bool = False


@stored(
    "hours",
    *("node", "hour", "placement", "channel"),
    clustered=True,
    merged={"cycle": func.max, "readings": add, "total": add, "least": func.min, "most": func.max},
)
@dataclass(slots=True)
class HourRecord:
    """The sound values of an hour, counted from 1970, in thousandths. Saving one adds it to what is there."""

    node: str
    hour: int
    placement: int
    channel: int
    cycle: int
    readings: int
    total: int
    least: int
    most: int


@stored("latest", "node", "channel")
@dataclass(slots=True)
class LatestRecord:
    node: str
    channel: int
    placement: int
    cycle: int
    time: float
    milli: int
    doubt: str | None


@stored("node_history", "cycle", "node")
@dataclass(slots=True)
class NodeHistoryRecord:
    cycle: int
    node: str
    time: float
    charge_mah: float | None
    received: int
    expected: int


@stored("link_history", "cycle", "a", "b")
@dataclass(slots=True)
class LinkHistoryRecord:
    cycle: int
    a: str
    b: str
    time: float
    sent: int
    failed: int


@stored("events", "id")
@dataclass(slots=True)
class EventRecord:
    id: int
    time: float
    cycle: int
    kind: str
    level: str
    actor: str
    message: str
    details: Document


@stored("discoveries", "id")
@dataclass(slots=True)
class DiscoveryRecord:
    id: int
    survey_round: int
    reason: str
    started_time: float
    state: str = "running"
    finished_time: float | None = None
    missing: list[str] = field(default_factory=list)


@stored("optimisations", "id")
@dataclass(slots=True)
class OptimisationRecord:
    id: int
    actor: str
    cause: str
    reason: str
    request: documents.OptimisationRequest
    created_time: float
    # Run on a network that was uploaded, and so not to be deployed.
    uploaded: bool = False
    state: str = "queued"
    crashes: int = 0
    started_time: float | None = None
    finished_time: float | None = None
    error: str | None = None
    unrouted: list[str] = field(default_factory=list)
    recommendation: documents.Recommendation | None = None


@stored("documents", "optimisation", "name")
@dataclass(slots=True)
class DocumentRecord:
    """An optimisation's network, its front without routes, or one point's routes, as zlib of JSON."""

    optimisation: int
    name: str
    packed: bytes


@stored("deployments", "id")
@dataclass(slots=True)
class DeploymentRecord:
    id: int
    actor: str
    reason: str
    created_time: float
    figures: documents.Outlook
    optimisation: int | None = None
    point: int | None = None
    choice: str | None = None
    rollback_of: int | None = None
    state: str = "running"
    finished_time: float | None = None


@stored("assignments", "deployment", "node")
@dataclass(slots=True)
class AssignmentRecord:
    """One node's part in a deployment."""

    deployment: int
    node: str
    content: bytes
    changed: bool
    state: str
    detail: str | None = None


@stored("floors", "id")
@dataclass(slots=True)
class FloorRecord:
    """One that has been removed stays, without its picture, so that its id is not given out again."""

    id: int
    name: str
    media_type: str = ""
    width: int = 0
    height: int = 0
    size_bytes: int = 0
    uploaded_time: float = 0.0
    removed: bool = False


@stored("floor_images", "floor")
@dataclass(slots=True)
class FloorImageRecord:
    floor: int
    content: bytes


@stored("tokens", "id")
@dataclass(slots=True)
class TokenRecord:
    id: int
    name: str
    role: str
    digest: bytes
    created_time: float
    expires_time: float | None = None
    revoked: bool = False
