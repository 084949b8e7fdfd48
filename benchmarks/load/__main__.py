"""What the station costs under load. Linux only.

python -m benchmarks.load [SECTION ...]    # from the top of the checkout; with no section, all of them
"""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.load import intake, live, virtual

SECTIONS = {
    "intake": intake.intake,
    "status": live.status,
    "idle": live.idle,
    "kills": live.kills,
    "writes": virtual.writes,
    "long": virtual.long_run,
    "scale": virtual.scale,
}

if __name__ == "__main__":
    if unknown := [name for name in sys.argv[1:] if name not in SECTIONS]:
        sys.exit(f"no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    for name in sys.argv[1:] or SECTIONS:
        print(f"## {name}", flush=True)
        # /tmp may be in memory, where writes are neither counted nor slow.
        with tempfile.TemporaryDirectory(dir=os.environ.get("TMPDIR", "/var/tmp")) as folder:
            for line in SECTIONS[name](Path(folder)):
                print(line, flush=True)
        print(f"Load average: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores\n")
