"""A thousand rollouts through loss and restarts, as docs/developing.md describes.

python -m benchmarks.soak [--rollouts N] [--seed N] [--workers N]
"""

import argparse
import logging
import statistics
import sys
import tempfile
import time
from collections import Counter
from multiprocessing import Pool
from pathlib import Path

from rigs.soak import BrokenPromiseError, Soak

ROLLOUTS_A_SITE = 50


def soak_site(site):
    """Its counts, and the mesh seconds of each rollout."""
    (seed, rollouts), started = site, time.process_time()
    logging.disable()
    with tempfile.TemporaryDirectory() as folder, Soak(Path(folder), seed) as soak:
        for number in range(1, rollouts + 1):
            try:
                soak.rollout()
            except BrokenPromiseError as error:
                raise BrokenPromiseError(f"seed {seed}, rollout {number}: {error}") from None
    soak.counts["tables accepted"] = soak.simulation.totals.tables_accepted
    soak.counts["processor seconds"] = time.process_time() - started
    return soak.counts, soak.rollout_seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rollouts", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="of the first site; each later one adds 1")
    parser.add_argument("--workers", type=int, default=2, help="processes; the results do not depend on it")
    options = parser.parse_args()
    if min(options.rollouts, options.workers) < 1:
        parser.error("--rollouts and --workers must be at least 1")
    sizes = [min(ROLLOUTS_A_SITE, left) for left in range(options.rollouts, 0, -ROLLOUTS_A_SITE)]
    counts, seconds = Counter(), []
    with Pool(options.workers) as pool:
        try:
            for site_counts, site_seconds in pool.imap_unordered(soak_site, enumerate(sizes, options.seed)):
                counts += site_counts
                seconds += site_seconds
                print(f"{len(seconds)} rollouts", file=sys.stderr)
        except BrokenPromiseError as error:
            sys.exit(str(error))
    for name, count in sorted(counts.items()):
        print(f"{count:>9,.0f}  {name}")
    print(f"Mesh seconds a rollout: median {statistics.median(seconds):.0f}, longest {max(seconds):.0f}")
    print("Every check held.")


if __name__ == "__main__":
    main()
