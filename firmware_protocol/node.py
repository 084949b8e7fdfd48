"""A node's care of its table: stage, verify, swap on trial, then commit or fall back.

The committed table is never touched until the station has heard the node through the new one, so a
partial, forged or useless table cannot strand it.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

from firmware_protocol.codec import DecodeError, distance
from firmware_protocol.packets import Commit, Fragment, RefusalReason
from firmware_protocol.sealing import SEAL_BYTES, Sealer
from firmware_protocol.tables import (
    MAX_SPARES,
    Path,
    PathChooser,
    Table,
    decode_table,
    table_bytes,
    table_hash,
)


@dataclass(frozen=True, slots=True)
class Flash:
    """What survives a reset: the newest epoch accepted, and the committed table."""

    epoch: int = 0
    content: bytes = b""


class Outcome(Enum):
    """After any but the first, the node sends a report at once."""

    NOTHING = auto()
    STALE = auto()
    SWAPPED = auto()
    COMMITTED = auto()


class TableKeeper:
    def __init__(
        self, sealer: Sealer, boot_id: int, max_paths: int, max_hops: int, flash: Flash, detours: bool = False
    ) -> None:
        """Only a node that `detours` takes spare paths."""
        self.on_trial = False
        self._sealer = sealer
        self._boot_id = boot_id
        self._max_paths = max_paths
        self._max_hops = max_hops
        self._max_spares = MAX_SPARES if detours else 0
        self._trial_ends = 0
        self._staging = (0, 0)
        self._staged: dict[int, int] = {}
        # Other firmware may have stored it.
        self.flash = replace(flash, content=b"") if self._objection(flash.content) else flash
        self._use(self.flash.content)

    def choose_path(self) -> Path | None:
        return self._chooser.choose() if self.table else None

    def receive(self, packet: Fragment | Commit, cycle: int) -> Outcome | RefusalReason:
        if packet.node != self._sealer.node:
            return Outcome.NOTHING
        return self._stage(packet, cycle) if isinstance(packet, Fragment) else self._commit(packet)

    def end_overdue_trial(self, cycle: int) -> bool:
        """True if the node has just gone back to its committed table."""
        if not self.on_trial or distance(cycle, self._trial_ends, 32) < 0:
            return False
        self.on_trial = False
        self._use(self.flash.content)
        return True

    def _stage(self, fragment: Fragment, cycle: int) -> Outcome | RefusalReason:
        if fragment.epoch <= self.flash.epoch:
            # One answer to a repeated table is enough.
            return Outcome.STALE if fragment.offset == 0 else Outcome.NOTHING
        if fragment.total > SEAL_BYTES + table_bytes(self._max_paths, self._max_hops, self._max_spares):
            return RefusalReason.TOO_LARGE
        if fragment.total <= SEAL_BYTES or fragment.offset + len(fragment.data) > fragment.total:
            return RefusalReason.MALFORMED
        if self._staging != (fragment.epoch, fragment.total):
            self._staging, self._staged = (fragment.epoch, fragment.total), {}
        self._staged.update(enumerate(fragment.data, fragment.offset))
        if len(self._staged) < fragment.total:
            return Outcome.NOTHING
        sealed = bytes(self._staged[offset] for offset in range(fragment.total))
        self._staged = {}
        return self._swap(fragment.epoch, sealed, cycle)

    def _swap(self, epoch: int, sealed: bytes, cycle: int) -> Outcome | RefusalReason:
        opened = self._sealer.unseal(epoch, sealed)
        if opened is None:
            return RefusalReason.WRONG_TAG
        trial_cycles, content = opened
        if objection := self._objection(content):
            return objection
        self.flash = replace(self.flash, epoch=epoch)
        self.on_trial, self._trial_ends = True, cycle + trial_cycles
        self._use(content)
        return Outcome.SWAPPED

    def _objection(self, content: bytes) -> RefusalReason | None:
        try:
            table = decode_table(content)
        except DecodeError:
            return RefusalReason.MALFORMED
        spares = sum(not path.share for path in table)
        if spares and not self._max_spares:
            return RefusalReason.MALFORMED
        too_many = len(table) - spares > self._max_paths or spares > self._max_spares
        too_long = any(len(path.hops) > self._max_hops for path in table)
        return RefusalReason.TOO_LARGE if too_many or too_long else None

    def _commit(self, commit: Commit) -> Outcome | RefusalReason:
        if not self.on_trial or commit.epoch != self.flash.epoch:
            return Outcome.STALE
        if commit != self._sealer.commit(commit.epoch, self._boot_id, self.table_hash):
            return RefusalReason.WRONG_TAG
        self.flash = Flash(commit.epoch, self.content)
        self.on_trial = False
        return Outcome.COMMITTED

    def _use(self, content: bytes) -> None:
        self.content = content
        self.table: Table = decode_table(content) if content else ()
        self.table_hash = table_hash(content)
        self._chooser = PathChooser(self.table)
