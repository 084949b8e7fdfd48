"""Decides when to write, and lets the gateway forget only what has been written."""

from collections.abc import Callable
from contextlib import suppress

from basestation.errors import StorageError
from basestation.station.archive.readings import Readings
from basestation.station.mesh.knowledge import Mesh
from basestation.station.state.context import Context
from basestation.store import retention
from basestation.store.restore_mark import clear_mark
from firmware_protocol.station_link import Receipt

# Even urgent changes come in bursts, which share one write.
URGENT_SECONDS = 0.2
RETRY_SECONDS = 3.0
CHECKPOINT_SECONDS = 900.0
# Bounds what is replayed at start after a crash.
CHECKPOINT_READINGS = 50_000


class Flusher:
    def __init__(
        self, context: Context, mesh: Mesh, readings: Readings, release: Callable[[Receipt], None]
    ) -> None:
        self._context = context
        self._mesh = mesh
        self._readings = readings
        self._release = release
        self._receipt: Receipt | None = None
        self._held = 0
        self._flushed_at = self._checkpointed_at = context.clock.seconds
        self._fault: str | None = None
        with suppress(StorageError):
            self._reserve_ids()

    def hold(self, receipt: Receipt) -> None:
        self._receipt = receipt
        self._held += 1

    def tick(self) -> None:
        context = self._context
        self._fault = context.writes.fault or self._fault
        if context.clock.seconds - self._flushed_at < self._patience_seconds():
            return
        self._flushed_at = context.clock.seconds
        stale = self._readings.last_id - context.record.checkpoint_reading >= CHECKPOINT_READINGS
        with suppress(StorageError):
            if self._readings.short_of_ids:
                self._reserve_ids()
            if stale or context.clock.seconds - self._checkpointed_at >= CHECKPOINT_SECONDS:
                self.checkpoint()
                self._tidy()
            else:
                self._flush()

    def checkpoint(self) -> None:
        """Write everything, lazy records too."""
        context = self._context
        previous, context.record.checkpoint_reading = (
            context.record.checkpoint_reading,
            self._readings.last_id,
        )
        context.save(urgent=False)
        try:
            context.writes.checkpoint()
        except StorageError:
            context.record.checkpoint_reading = previous
            raise
        self._checkpointed_at = context.clock.seconds
        self._flush()

    def close(self) -> None:
        self.checkpoint()
        self._readings.return_ids()

    def _reserve_ids(self) -> None:
        self._readings.reserve_ids()
        if (database := self._context.database).restore_mark is not None:
            # What was restored must not be replayed over the nodes again, now that their gaps are excused.
            self.checkpoint()
            clear_mark(database.path)
            database.restore_mark = None

    def _patience_seconds(self) -> float:
        context = self._context
        if context.writes.fault:
            return RETRY_SECONDS
        if self._readings.short_of_ids or (context.hello and self._held >= context.hello.uplink_queue / 2):
            return 0.0
        return URGENT_SECONDS if context.writes.urgent else context.settings.flush_seconds

    def _flush(self) -> None:
        context = self._context
        if context.writes.fault:
            # Something must be written to learn whether writing works again.
            context.save()
        context.writes.flush()
        if self._receipt:
            self._release(self._receipt)
        self._receipt, self._held = None, 0
        if self._fault:
            context.note(
                "storage-recovered",
                f"The database can be written again. The fault was: {self._fault}.",
                "warning",
            )
            self._fault = None

    def _tidy(self) -> None:
        self._mesh.nodes.forget_strays()
        retention.expire_optimisations(self._context.database)
        retention.expire_deployments(self._context.database)
