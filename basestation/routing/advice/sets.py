"""The best few changes together, by the lifetime LP.

A bottleneck is often several nodes, and then no single change wins anything. But a set can only be bettered
by a change that has a price, so a beam search follows those, whether or not each wins something at once.
The same rule then proves the beam's best, or finds a better, as far as a limit on work allows.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import and_

from basestation.routing.advice.model import Kind
from basestation.routing.advice.site import Step
from basestation.routing.advice.trials import Steps, Trials

MOST_SWAPS = 3
# For each size of set, and each place in the beam.
PROOF_TRIALS, PROOF_BRANCHES = 10, 300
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
                for step in trials.promising(steps, kind)[:width]:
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
        _Proof(trials, kinds, size, width).branch(frozenset(), 0, 0)


class _Proof:
    """Each set that has been tried leaves a *core*: its priced changes.

    A set that beats them all must hold a change from every core, so only such sets are tried.
    Cores are bit masks.
    """

    def __init__(self, trials: Trials, kinds: Sequence[Kind], size: int, width: int) -> None:
        self._trials, self._kinds, self._size = trials, kinds, size
        self._most_tried, self._branches = len(trials.tried) + PROOF_TRIALS * width, PROOF_BRANCHES * width
        self._bits: dict[Step, int] = {}
        self._cores = {self._core(steps) for steps in trials.tried}

    def branch(self, chosen: Steps, held: int, barred: int) -> None:
        """Tries the sets that hold `chosen`, whose mask is `held`, and none of `barred`."""
        self._branches -= 1
        if self._branches < 0 or len(self._trials.tried) >= self._most_tried:
            return
        missed = [core & ~barred for core in self._cores if not core & held]
        if not missed:
            self._cores.add(core := self._core(chosen))
            missed = [core & ~barred]
        if len(chosen) == self._size:
            return
        is_last = len(chosen) == self._size - 1
        ways = reduce(and_, missed) if is_last else min(missed, key=int.bit_count)
        for step, bit in list(self._bits.items()) if ways else ():
            if ways & bit:
                self.branch(chosen | {step}, held | bit, barred)
                barred |= bit

    def _core(self, steps: Steps) -> int:
        priced = (step for kind in self._kinds for step in self._trials.promising(steps, kind))
        return sum(self._bits.setdefault(step, 1 << len(self._bits)) for step in priced)
