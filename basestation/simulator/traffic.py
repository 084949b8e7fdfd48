"""The simulator's own count of readings, which no node sees."""

from dataclasses import dataclass


@dataclass(slots=True)
class Traffic:
    """Routine reports that set out one way, and those that reached the gateway by any."""

    sent: int = 0
    delivered: int = 0


@dataclass(slots=True, eq=False)
class Ticket:
    """Goes with every copy of one report's readings, so that they count as delivered once."""

    source: int
    traffic: Traffic
    delivered: bool = False
