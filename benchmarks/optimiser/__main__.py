"""The optimiser against its targets and the paper, as Markdown: python -m benchmarks.optimiser [SECTION...]

All sections but `largest`, `short`, `paths`, `fresh` and `exact` read networks from the folder that
BASESTATION_FIELD_DATA names.
"""

import argparse

from benchmarks.optimiser.comparisons import fresh, paper, paths
from benchmarks.optimiser.gaps import exact, gap
from benchmarks.optimiser.scale import large, largest, short
from benchmarks.optimiser.targets import quality, speed, warm

SECTIONS = {
    section.__name__: section
    for section in (quality, speed, large, largest, short, warm, paths, fresh, paper, exact, gap)
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.optimiser", description=__doc__)
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"Of {', '.join(SECTIONS)}. Default: all."
    )
    parser.add_argument("--seeds", type=int, default=3, help="How many runs of each. Default: 3.")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"there is no section {', '.join(sorted(unknown))}")
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    for name in arguments.sections or SECTIONS:
        SECTIONS[name](range(arguments.seeds))


if __name__ == "__main__":
    main()
