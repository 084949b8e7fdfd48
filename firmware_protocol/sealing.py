"""AES-CMAC tags that bind a table to its network, node and epoch.

A sealed table is the length of its trial in cycles, the content, and the tag.
"""

import hmac
from dataclasses import dataclass, field

from cryptography.hazmat.primitives.ciphers.algorithms import AES
from cryptography.hazmat.primitives.cmac import CMAC

from firmware_protocol.codec import Fields, pack
from firmware_protocol.packets import Commit, Fragment

TAG_BYTES = 16
TRIAL_BYTES = 2
SEAL_BYTES = TRIAL_BYTES + TAG_BYTES
# Everyone knows it, so it protects nothing. It lets a bench work before a key is chosen.
DEVELOPMENT_KEY = bytes(16)


@dataclass(frozen=True, slots=True)
class Sealer:
    key: bytes = field(repr=False)
    network_id: int
    node: int

    def seal(self, epoch: int, trial_cycles: int, content: bytes) -> bytes:
        body = pack("H", trial_cycles) + content
        return body + self._tag(b"T", epoch, body)

    def unseal(self, epoch: int, sealed: bytes) -> tuple[int, bytes] | None:
        """The trial's length and the content, if the tag is right."""
        body, tag = sealed[:-TAG_BYTES], sealed[-TAG_BYTES:]
        if len(sealed) < SEAL_BYTES or not hmac.compare_digest(tag, self._tag(b"T", epoch, body)):
            return None
        return Fields(body).take("H")[0], body[TRIAL_BYTES:]

    def fragments(self, epoch: int, trial_cycles: int, content: bytes, packet_bytes: int) -> list[Fragment]:
        sealed = self.seal(epoch, trial_cycles, content)
        size = packet_bytes - Fragment.OVERHEAD_BYTES
        if size < 1:
            raise ValueError(f"a packet of {packet_bytes} bytes has no room for part of a table")
        return [
            Fragment(self.node, epoch, len(sealed), offset, sealed[offset : offset + size])
            for offset in range(0, len(sealed), size)
        ]

    def commit(self, epoch: int, boot_id: int, table_hash: int) -> Commit:
        """The boot id makes a recorded commit useless against a node that has since lost its memory."""
        tag = self._tag(b"C", epoch, pack("HI", boot_id, table_hash))
        return Commit(self.node, epoch, Fields(tag).take("Q")[0])

    def _tag(self, purpose: bytes, epoch: int, body: bytes) -> bytes:
        cmac = CMAC(AES(self.key))
        cmac.update(purpose + pack("IHI", self.network_id, self.node, epoch) + body)
        return cmac.finalize()
