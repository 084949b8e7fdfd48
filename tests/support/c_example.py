"""The example gateway and mesh of firmware_protocol/c/example, as a running process."""

import os
import subprocess

KEY = bytes(range(16, 32))
CYCLE_MS = 50
SENSORS = range(2, 8)
LINKS = {(1, 2), (1, 3), (2, 3), (2, 4), (3, 5), (4, 5), (4, 6), (5, 7), (6, 7)}


class Example:
    def __init__(self, program, folder, cycle_ms=CYCLE_MS, arguments=()):
        self.link = folder / "gateway"
        self._output = folder / "example.out"
        with self._output.open("w") as output:
            self._process = subprocess.Popen(
                [program, self.link, str(cycle_ms), *arguments],
                env=os.environ | {"BASESTATION_NETWORK_KEY": KEY.hex()},
                stdin=subprocess.PIPE,
                stdout=output,
                text=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        with self._process as process:
            early_exit = process.poll()
            process.terminate()
        assert early_exit is None, "the example stopped by itself"

    def type(self, line):
        print(line, file=self._process.stdin, flush=True)

    def stored_tables(self):
        """What each node last wrote to its flash, as {node: {(hop, ...): share}}. A spare's share is 0."""
        tables = {}
        for line in self._output.read_text().split("\n")[:-1]:
            node, verb, *paths = line.split()
            if verb == "stores":
                tables[node] = {
                    tuple(hops): 0 if share == "spare" else int(share)
                    for share, *hops in (path.split(">") for path in paths)
                }
        return tables
