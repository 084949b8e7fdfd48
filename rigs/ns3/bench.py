"""The real station in lockstep with ns-3, and what is measured of the two."""

import logging
from collections import Counter
from pathlib import Path

from basestation.rehearsal.bench import KEY, Bench
from basestation.routing import link_key
from basestation.routing.network import MICROCOULOMBS_PER_MAH, YEAR_SECONDS
from basestation.station.state.context import address_of, node_id
from basestation.store.records import ReadingRecord
from rigs.ns3.mesh import CYCLE_SECONDS, Firmware, Mesh, Meters
from rigs.ns3.site import SOUND_DB, Losses

# The faults are the rig's own doing, so the station's warnings need not be printed.
logging.getLogger("basestation").addHandler(logging.NullHandler())

CAPACITY_UC = 2200 * MICROCOULOMBS_PER_MAH


class RadioBench(Bench):
    def __init__(self, folder: Path, losses: Losses, firmware: Firmware, seed: int = 1, **settings: object):
        self.mesh = Mesh(losses, firmware, KEY, seed)
        self.join(folder, self.mesh, CYCLE_SECONDS, seed, **settings)

    def __exit__(self, *error: object) -> None:
        super().__exit__(*error)
        self.mesh.close()

    def sound_link_estimates(self) -> list[float]:
        """Of the links that the station knows and that truly lose under 1%. One that is down counts as 1."""
        links = self.station.mesh.links
        estimates = links.estimate_all()
        keys = (
            link_key(*map(node_id, pair)) for pair, loss_db in self.mesh.losses.items() if loss_db <= SOUND_DB
        )
        return [
            1.0 if links.records[key].down else estimates[key].failure for key in keys if key in estimates
        ]

    def delivery(self, from_seconds: float, until_seconds: float) -> tuple[int, int]:
        """Of the readings taken in that time: how many are stored by now, and how many there were."""
        self.station.flusher.checkpoint()
        stored = {
            (address_of(row.node), row.boot_id, row.sequence) for row in self.database.load(ReadingRecord)
        }
        taken = [origin for origin, at in self.mesh.taken.items() if from_seconds <= at < until_seconds]
        return sum(origin in stored for origin in taken), len(taken)

    def relayed(self) -> Counter[int]:
        """The messages a cycle that each relay carries for others, by the tables."""
        load: Counter[int] = Counter()
        for table in self.station.mesh.snapshot().held_routes.values():
            for route in table:
                load.update({address_of(relay): route.share for relay in route.path[1:-1]})
        return load

    def radio_on(self, since: Meters) -> dict[int, float]:
        now = self.mesh.meters()
        seconds = now.seconds - since.seconds
        return {
            node: (now.radio_seconds[node] - since.radio_seconds[node]) / seconds
            for node in self.mesh.sensors
        }

    def true_years(self, since: Meters) -> dict[int, float]:
        """What is left of each battery, at the drain of ns-3's radio states since then."""
        now = self.mesh.meters()
        years = (now.seconds - since.seconds) / YEAR_SECONDS
        return {
            node: years * (CAPACITY_UC - now.used_uc[node]) / (now.used_uc[node] - since.used_uc[node])
            for node in self.mesh.sensors
        }

    def forecast_years(self) -> dict[int, float]:
        return {address_of(node): years for node, years in self.station.mesh.snapshot().years_left.items()}
