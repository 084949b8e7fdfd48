"""Run the C kit on ns-3's 802.15.4 radio against the real station, and print what is measured."""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import get_args

from basestation.errors import UserError
from rigs.ns3.bench import RadioBench
from rigs.ns3.mesh import Firmware
from rigs.ns3.site import make_site
from rigs.ns3.trial import whole_life

MOST_NODES = 1000


def main() -> None:
    parser = argparse.ArgumentParser("python -m rigs.ns3", description=__doc__)
    parser.add_argument("--nodes", type=int, default=12, help="with the gateway; default 12")
    parser.add_argument("--site", type=int, default=1, help="seeds the places, shadows and fading; default 1")
    parser.add_argument("--hours", type=float, default=2, help="of the quiet spell; default 2")
    parser.add_argument(
        "--firmware",
        choices=get_args(Firmware),
        default="sleeping",
        help="the kit with low-power listening (default), the kit with its receiver on, or the first release",
    )
    options = parser.parse_args()
    if not 4 <= options.nodes <= MOST_NODES or options.site < 1 or not 0 < options.hours < 1e4:
        parser.error(f"--nodes must be 4 to {MOST_NODES}, --site from 1, and --hours between 0 and 10000")
    print(f"{options.nodes} nodes with {options.firmware} firmware on ns-3, site {options.site}", flush=True)
    site = make_site(options.nodes, options.site)
    try:
        with (
            tempfile.TemporaryDirectory() as folder,
            RadioBench(Path(folder), site, options.firmware, options.site) as bench,
        ):
            for line in whole_life(bench, options.hours):
                print(line, flush=True)
    except UserError as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
