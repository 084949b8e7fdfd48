"""Ordered delivery, once, within one session: go-back-N with cumulative acknowledgements.

Arrival and release are acknowledged apart. The first stops the resending at once; the second may wait
until the station has stored a batch, and only then does the gateway forget.
"""

from collections import deque
from typing import Generic, TypeVar

from firmware_protocol.codec import distance
from firmware_protocol.messages import Ack

# Many round trips at 115200 baud, and restarted by every sign of progress.
RESEND_SECONDS = 0.5
# Sequence numbers have 16 bits, and are compared within half of their range.
MAX_UNRELEASED = 0x7FFF

Item = TypeVar("Item")


class Outbox(Generic[Item]):
    def __init__(self, window: int) -> None:
        self.window = window
        self.resent = 0
        self._items: deque[Item] = deque()
        self.renumber()

    def __len__(self) -> int:
        return len(self._items)

    @property
    def unreceived(self) -> int:
        return self._released + len(self._items) - self._received

    def renumber(self) -> None:
        """Start a session: whatever was not released is sent again, from number 0."""
        self._released = self._received = self._next = self._ever_sent = 0
        self._resend_at = 0.0
        self._rewound_to: int | None = None

    def clear(self) -> None:
        self._items.clear()
        self.renumber()

    def add(self, item: Item) -> None:
        self._items.append(item)

    def acknowledge(self, ack: Ack, now: float) -> None:
        received = self._received + distance(ack.received, self._received, 16)
        if not self._received <= received <= self._ever_sent:
            return
        if received > self._received:
            self._received, self._next = received, max(self._next, received)
            self._resend_at = now + RESEND_SECONDS
        released = self._released + distance(ack.released, self._released, 16)
        while self._released < min(released, received):
            self._items.popleft()
            self._released += 1
        # Every frame that follows a lost one reports the same gap, and one rewind answers them all.
        if ack.gap and self._rewound_to != received:
            self._next = self._rewound_to = received

    def due(self, now: float) -> list[tuple[int, Item]]:
        """What to send now, with its numbers."""
        if now >= self._resend_at:
            self._next = self._received
        end = self._received + min(self.unreceived, self.window)
        if self._next == self._received < end:
            self._resend_at = now + RESEND_SECONDS
        numbers = range(self._next, end)
        self.resent += len(range(self._next, min(end, self._ever_sent)))
        self._next = max(self._next, end)
        self._ever_sent = max(self._ever_sent, end)
        return [(number, self._items[number - self._released]) for number in numbers]


class Inbox:
    def __init__(self) -> None:
        self.received = self.released = 0
        self.ack_due = self._gap = False

    def place(self, sequence: int) -> int:
        """0 for the message that is expected, less for a duplicate, more if one was lost before it."""
        ahead = distance(sequence, self.received, 16)
        self.ack_due = True
        self._gap |= ahead > 0
        return ahead

    def accept(self) -> None:
        self.received += 1
        self._gap = False

    def release(self, count: int) -> None:
        if count > self.released:
            self.released, self.ack_due = count, True

    def take_ack(self) -> Ack:
        ack = Ack(self.received & 0xFFFF, self.released & 0xFFFF, self._gap)
        self.ack_due = self._gap = False
        return ack
