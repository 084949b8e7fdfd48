"""The best few changes together, by the lifetime LP.

A bottleneck is often several nodes, and then no single change wins anything. But a set can only be bettered
by a change that has a price, so a beam search follows those, whether or not each wins something at once.
"""

from collections.abc import Iterable, Sequence

from basestation.routing.advice.model import Kind
from basestation.routing.advice.trials import Steps, Trials

MOST_SWAPS = 3
# Drains that agree to this many figures are equal, whatever the solver's rounding.
FIGURES = 7


def ranked(trials: Trials, size: int) -> list[Steps]:
    """The sets of this size that have been tried, longest life first."""
    return sorted(
        (steps for steps in trials.tried if len(steps) == size),
        key=lambda steps: float(f"{trials.tried[steps].drain:.{FIGURES}g}"),
    )


def search_sets(trials: Trials, kinds: Sequence[Kind], most_changes: int, width: int) -> None:
    """Leaves what it finds in `trials`, which must hold the single changes already."""
    # Mains does all that a battery at the same node would.
    kinds = [kind for kind in kinds if kind != "battery" or "mains" not in kinds]

    def extend(sets: Iterable[Steps]) -> None:
        for steps in sets:
            for kind in kinds:
                for step in trials.promising(steps, kind, width):
                    trials(steps | {step})

    for size in range(2, most_changes + 1):
        smaller = (steps for steps in ranked(trials, size - 1) if all(step.kind in kinds for step in steps))
        extend(list(smaller)[:width])
        # An early choice may be needless once later ones are made, so each is swapped for others.
        for _ in range(MOST_SWAPS):
            best = ranked(trials, size)[:1]
            extend(steps - {step} for steps in best for step in sorted(steps))
            if ranked(trials, size)[:1] == best:
                break
