"""Decides when to write, and lets the gateway forget only what has been written."""

from collections.abc import Callable
from contextlib import suppress

from basestation.errors import StorageError
from basestation.station.mesh import Mesh
from basestation.station.readings import Readings
from basestation.station.site import Site
from basestation.store import retention
from firmware_protocol.station_link import Receipt

# Even urgent changes come in bursts, which share one write.
URGENT_SECONDS = 0.2
RETRY_SECONDS = 3.0
CHECKPOINT_SECONDS = 900.0
# Bounds what is replayed at start after a crash.
CHECKPOINT_READINGS = 50_000


class Keeper:
    def __init__(
        self, site: Site, mesh: Mesh, readings: Readings, release: Callable[[Receipt], None]
    ) -> None:
        self._site = site
        self._mesh = mesh
        self._readings = readings
        self._release = release
        self._receipt: Receipt | None = None
        self._held = 0
        self._flushed_at = self._checkpointed_at = site.clock.seconds
        self._fault: str | None = None

    def hold(self, receipt: Receipt) -> None:
        self._receipt = receipt
        self._held += 1

    def tick(self) -> None:
        site = self._site
        self._fault = site.journal.fault or self._fault
        if site.clock.seconds - self._flushed_at < self._patience_seconds():
            return
        self._flushed_at = site.clock.seconds
        stale = self._readings.last_id - site.record.checkpoint_reading >= CHECKPOINT_READINGS
        with suppress(StorageError):
            if stale or site.clock.seconds - self._checkpointed_at >= CHECKPOINT_SECONDS:
                self.checkpoint()
                self._tidy()
            else:
                self._flush()

    def checkpoint(self) -> None:
        """Write everything, lazy records too."""
        site = self._site
        previous, site.record.checkpoint_reading = site.record.checkpoint_reading, self._readings.last_id
        site.save(urgent=False)
        try:
            site.journal.checkpoint()
        except StorageError:
            site.record.checkpoint_reading = previous
            raise
        self._checkpointed_at = site.clock.seconds
        self._flush()

    def _patience_seconds(self) -> float:
        site = self._site
        if site.journal.fault:
            return RETRY_SECONDS
        if site.hello and self._held >= site.hello.uplink_queue / 2:
            return 0.0
        return URGENT_SECONDS if site.journal.urgent else site.settings.flush_seconds

    def _flush(self) -> None:
        site = self._site
        if site.journal.fault:
            # Something must be written to learn whether writing works again.
            site.save()
        site.journal.flush()
        if self._receipt:
            self._release(self._receipt)
        self._receipt, self._held = None, 0
        if self._fault:
            site.note(
                "storage-recovered",
                f"The database can be written again. The fault was: {self._fault}.",
                "warning",
            )
            self._fault = None

    def _tidy(self) -> None:
        self._mesh.nodes.forget_strays()
        retention.expire_optimisations(self._site.database)
        retention.expire_deployments(self._site.database)
