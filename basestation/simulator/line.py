"""The serial line, and the harm that it can do to frames in either direction."""

import random

from firmware_protocol.framing import DELIMITER, MAX_ENCODED_BYTES


class Line:
    def __init__(self, rng: random.Random) -> None:
        self.loss = self.corruption = self.duplication = self.cutting = 0.0
        self.wrong_baud = self.silent = self.hung = self.unplugged = False
        self._rng = rng
        self._partial = b""

    @property
    def dead(self) -> bool:
        return self.silent or self.hung or self.unplugged

    def to_gateway(self, data: bytes) -> bytes:
        if self.dead or self.wrong_baud:
            return b""
        # Harm is done to whole frames, and a read may end within one.
        whole, delimiter, partial = (self._partial + data).rpartition(DELIMITER)
        self._partial = partial[: MAX_ENCODED_BYTES + 1]
        return self._harm(whole + delimiter)

    def to_station(self, data: bytes, prompted: bool) -> bytes:
        """At the wrong baud rate, whatever the station sends prompts some noise."""
        if self.dead:
            return b""
        if self.wrong_baud:
            return self._rng.randbytes(len(data) + 24 * prompted)
        return self._harm(data)

    def _harm(self, data: bytes) -> bytes:
        if not (self.loss or self.corruption or self.duplication or self.cutting):
            return data
        return b"".join(self._harm_frame(frame) for frame in data.split(DELIMITER) if frame)

    def _harm_frame(self, encoded: bytes) -> bytes:
        rng = self._rng
        if rng.random() < self.loss:
            return b""
        frame = bytearray(DELIMITER + encoded + DELIMITER)
        if rng.random() < self.corruption:
            frame[1 + rng.randrange(len(encoded))] ^= rng.randrange(1, 256)
        if rng.random() < self.cutting:
            del frame[1 + rng.randrange(len(encoded)) :]
        return bytes(frame) * (2 if rng.random() < self.duplication else 1)
