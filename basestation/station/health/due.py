"""The day by which a battery should be changed."""

from datetime import date, datetime, tzinfo

from basestation.routing.network import YEAR_SECONDS
from basestation.station.mesh.snapshot import Snapshot

# Further off than this, a date means nothing.
MOST_YEARS = 500


def due_day(snapshot: Snapshot, node: str, time: float, zone: tzinfo) -> date | None:
    """The early end of its forecast. A node that is only cut off is presumed to go on using its battery."""
    life = snapshot.lives.get(node)
    if life is None or node in snapshot.absent or life.soonest_years >= MOST_YEARS:
        return None
    return datetime.fromtimestamp(time + life.soonest_years * YEAR_SECONDS, zone).date()
