"""Nodes, links and inventory together, and the current picture of them."""

from basestation.station.inventory import Inventory
from basestation.station.links import Links
from basestation.station.nodes import Nodes
from basestation.station.picture import Picture
from basestation.station.site import Site

LINKS_A_SECOND = 2000


class Mesh:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.nodes = Nodes(site)
        self.links = Links(site)
        self.inventory = Inventory(site, self.nodes, self.links)
        # In discovery every packet changes the shape, and a client that polls must not slow it down.
        self.in_flux = False
        self._picture = self._take_picture()

    @property
    def rest_seconds(self) -> float:
        """A pause that keeps work on every link to a small part of the time, however fast cycles pass."""
        return max(0.1, len(self.links.records) / LINKS_A_SECOND)

    def picture(self, tolerated_seconds: float = 0.0) -> Picture:
        """Estimates may be a cycle or a rest old. Changes of shape show at once, unless tolerated."""
        clock, picture = self._site.clock, self._picture
        if self.in_flux:
            tolerated_seconds = max(tolerated_seconds, 2 * len(self.links.records) / LINKS_A_SECOND)
        reshaped = picture.version != self._site.version and clock.has_passed(
            picture.taken, 0, tolerated_seconds
        )
        if reshaped or clock.has_passed(picture.taken, 1, max(1.0, 2 * self.rest_seconds)):
            self._picture = self._take_picture()
        return self._picture

    def _take_picture(self) -> Picture:
        return Picture(self._site, self.nodes, self.links, self.inventory)
