"""Frames on the serial line: a zero, COBS of the message and its CRC-32, a zero.

The leading zero ends whatever came before, so any garbage followed by a valid frame yields that frame.
"""

from cobs import cobs

from firmware_protocol.codec import CRC_BYTES, DecodeError, Tally, add_crc, strip_crc

MAX_MESSAGE_BYTES = 1024
MAX_ENCODED_BYTES = MAX_MESSAGE_BYTES + CRC_BYTES + (MAX_MESSAGE_BYTES + CRC_BYTES) // 254 + 1
DELIMITER = b"\x00"


def encode_frame(message: bytes) -> bytes:
    if not 0 < len(message) <= MAX_MESSAGE_BYTES:
        raise ValueError(f"a frame holds 1 to {MAX_MESSAGE_BYTES} bytes, not {len(message)}")
    return DELIMITER + bytes(cobs.encode(add_crc(message))) + DELIMITER


class FrameReader:
    def __init__(self, tally: Tally | None = None) -> None:
        self.tally = tally or Tally()
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        """The messages that `data` completes, however the stream is cut into reads."""
        self.tally.bytes_in += len(data)
        *whole, partial = (self._partial + data).split(DELIMITER)
        # One byte past the limit is enough to remember that this frame is too long.
        self._partial = partial[: MAX_ENCODED_BYTES + 1]
        messages = []
        for encoded in filter(None, whole):
            try:
                messages.append(_decode(encoded))
            except (DecodeError, cobs.DecodeError):
                self.tally.damaged += 1
        self.tally.frames += len(messages)
        return messages


def _decode(encoded: bytes) -> bytes:
    if len(encoded) > MAX_ENCODED_BYTES:
        raise DecodeError("too long")
    message = strip_crc(cobs.decode(encoded))
    if len(message) > MAX_MESSAGE_BYTES:
        raise DecodeError("too long")
    return message
