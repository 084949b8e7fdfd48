"""How far the station has come in giving one node its wanted table."""

from dataclasses import dataclass

from basestation.station.state.clock import Moment

# A node that has not answered this often stops holding up the others, though it is still tried.
TRIES_IN_WINDOW = 3
# A deadline that passes before this many tries tells of a busy host, not of the node.
FAIR_TRIES = 8
# Each trial costs battery, so after this many have come to nothing there is a full rest before each.
EAGER_TRIALS = 3
FIRST_REST_CYCLES = 30
LONGEST_REST_CYCLES = 1440


@dataclass(slots=True)
class Transfer:
    """It waits for a place in the window, is tried from `started` until its deadline, and then rests."""

    started: Moment | None = None
    sent: Moment | None = None
    hops: int = 0
    tries: int = 0
    refusals: int = 0
    failed_trials: int = 0
    heard: bool = False
    awake: bool = False
    # The node's last epoch was too far ahead to be believed.
    absurd_epoch: bool = False
    rest_until_cycle: int | None = None
    rest_cycles: int = FIRST_REST_CYCLES
    rest_boot_id: int | None = None

    @property
    def resting(self) -> bool:
        return self.rest_until_cycle is not None

    @property
    def in_window(self) -> bool:
        return self.started is not None and self.tries <= TRIES_IN_WINDOW

    @property
    def fairly_tried(self) -> bool:
        return self.tries >= FAIR_TRIES

    @property
    def eager(self) -> bool:
        return self.failed_trials < EAGER_TRIALS

    @property
    def hindrance(self) -> str:
        if self.absurd_epoch:
            return "it reports an epoch too far ahead (the version of its routes), so wipe its storage"
        if self.failed_trials:
            return "it receives its new routes, but never finishes trying them out"
        return (
            "it is heard, but its new routes do not get through to it"
            if self.heard
            else "it has not been heard"
        )

    def start(self, now: Moment) -> None:
        self.started, self.sent, self.heard = now, None, False
        self.rest_until_cycle, self.tries = None, 0

    def rest(self, cycle: int, boot_id: int | None) -> None:
        """A hindrance that was found before anything was sent costs nothing to look at again."""
        self.rest_until_cycle, self.rest_boot_id = cycle + (self.rest_cycles if self.started else 1), boot_id
        if self.started:
            self.rest_cycles = min(2 * self.rest_cycles, LONGEST_REST_CYCLES)
        self.started, self.sent, self.refusals = None, None, 0

    def hear(self, boot_id: int | None) -> None:
        """A rest ends early for a node that is back, or has restarted, perhaps with the right key."""
        if self.resting and self.eager and (not self.heard or boot_id != self.rest_boot_id):
            self.rest_until_cycle = None
        self.heard = True
