"""What a search tells its caller while it runs."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """A search so far: the part of its budget that is spent, and the ends of its front."""

    fraction: float
    evaluations: int
    seconds: float
    points: int
    lifetime_years: float | None
    fragility: float | None
