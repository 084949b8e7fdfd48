"""Nodes, links and inventory together, and the current picture of them."""

from basestation.station.inventory import Inventory
from basestation.station.links import Links
from basestation.station.nodes import Nodes
from basestation.station.picture import Picture
from basestation.station.site import Site


class Mesh:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.nodes = Nodes(site)
        self.links = Links(site)
        self.inventory = Inventory(site, self.links)
        self._picture = self._take_picture()

    def picture(self, tolerated_seconds: float = 0.0) -> Picture:
        """Estimates are at most a cycle or a second old. Changes of shape show at once, unless tolerated."""
        clock, picture = self._site.clock, self._picture
        reshaped = picture.version != self._site.version and clock.has_passed(
            picture.taken, 0, tolerated_seconds
        )
        if reshaped or clock.has_passed(picture.taken, 1, 1.0):
            self._picture = self._take_picture()
        return self._picture

    def _take_picture(self) -> Picture:
        return Picture(self._site, self.nodes, self.links, self.inventory)
