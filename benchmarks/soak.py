"""A thousand rollouts through loss and restarts: `python -m benchmarks.soak`. See docs/rollouts.md."""

import argparse
import logging
import statistics
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.support.soak import BrokenPromiseError, Soak

ROLLOUTS_A_SITE = 50


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rollouts", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="of the first site; each later one adds 1")
    options = parser.parse_args()
    if options.rollouts < 1:
        parser.error("--rollouts must be at least 1")
    logging.disable()
    counts, seconds, started = Counter(), [], time.process_time()
    for seed, first in enumerate(range(0, options.rollouts, ROLLOUTS_A_SITE), options.seed):
        with tempfile.TemporaryDirectory() as folder, Soak(Path(folder), seed) as soak:
            try:
                for _ in range(min(ROLLOUTS_A_SITE, options.rollouts - first)):
                    soak.rollout()
            except BrokenPromiseError as error:
                sys.exit(f"seed {seed}, rollout {soak.counts['rollouts'] + 1}: {error}")
        counts += soak.counts + Counter({"tables accepted": soak.simulation.totals.tables_accepted})
        seconds += soak.rollout_seconds
        print(f"seed {seed}: {len(seconds)} rollouts so far", file=sys.stderr)
    for name, count in sorted(counts.items()):
        print(f"{count:>9,}  {name}")
    print(f"Mesh seconds a rollout: median {statistics.median(seconds):.0f}, longest {max(seconds):.0f}")
    print(f"No promise was broken. Processor time: {time.process_time() - started:.0f} s")


if __name__ == "__main__":
    main()
