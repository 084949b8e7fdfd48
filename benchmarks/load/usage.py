"""What the kernel has counted of one process."""

import os
import time
from pathlib import Path
from typing import NamedTuple

MB = 1e6


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    # Whole pages sent to the disk. The file system's own journal is not among them.
    written_bytes: int
    resident_bytes: int

    def since(self, earlier):
        counts = (now - then for now, then in zip(self[:3], earlier[:3], strict=True))
        return Usage(*counts, self.resident_bytes)


def usage_of(pid="self"):
    folder = Path("/proc", str(pid))
    fields = (folder / "stat").read_text().rpartition(")")[2].split()
    io = dict(line.split(": ") for line in (folder / "io").read_text().splitlines())
    return Usage(
        time.monotonic(),
        (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"),
        int(io["write_bytes"]),
        int((folder / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE"),
    )
