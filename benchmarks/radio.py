"""Every figure of docs/radio.md: the kit and the first release's firmware on ns-3, with the real station."""

import argparse
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rigs.ns3 import trial
from rigs.ns3.bench import RadioBench
from rigs.ns3.mesh import Firmware
from rigs.ns3.site import make_site


class Case(NamedTuple):
    firmware: Firmware
    nodes: int
    sites: tuple[int, ...]
    run: Callable[[RadioBench], Iterator[str]]


CASES = {
    "sleeping": Case("sleeping", 30, (1, 2, 3), partial(trial.whole_life, hours=24)),
    "listening": Case("listening", 30, (1, 2, 3), trial.discovery),
    "released": Case("released", 30, (1, 2, 3), partial(trial.whole_life, hours=6)),
    "sleeping-100": Case("sleeping", 100, (1,), partial(trial.whole_life, hours=4)),
    "listening-100": Case("listening", 100, (1,), trial.discovery),
    "released-100": Case("released", 100, (1,), trial.discovery),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", choices=CASES, action="append", help="may be repeated; default all")
    for name in parser.parse_args().case or CASES:
        firmware, nodes, sites, run = CASES[name]
        for site in sites:
            print(f"\n{name}, site {site}", flush=True)
            with (
                tempfile.TemporaryDirectory() as folder,
                RadioBench(Path(folder), make_site(nodes, site), firmware, site) as bench,
            ):
                for line in run(bench):
                    print(f"  {line}", flush=True)


if __name__ == "__main__":
    main()
