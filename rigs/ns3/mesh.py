"""Builds the ns-3 program and steers it. Its time passes only when it is told to run."""

import random
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from basestation.errors import UserError
from firmware_protocol.packets import Origin
from rigs.ns3.site import Losses

SOURCES = Path(__file__).parent / "src"
NS3_HEADER = Path("/usr/include/ns3/lr-wpan-phy.h")
GATEWAY = 1
CYCLE_SECONDS = 60
DRIFT_PPM = 40
# Sensors are switched on one by one during this time, and then the gateway.
INSTALL_SECONDS = 60
OUT_OF_RANGE_DB = 200

# The kit with low-power listening, the kit on ns-3's own MAC, and the first release's example on that MAC.
Firmware = Literal["sleeping", "listening", "released"]


class Meters(NamedTuple):
    """Totals since the start. Frames are those with a payload for one neighbour, retries included."""

    seconds: float
    frames: int
    probes: int
    radio_seconds: dict[int, float]
    used_uc: dict[int, float]


def build() -> Path:
    if not NS3_HEADER.exists():
        raise UserError("ns-3 is not installed. On Debian 12: apt install libns3-dev g++ make")
    made = subprocess.run(["make", "--silent", "-C", SOURCES], capture_output=True, text=True, check=False)
    if made.returncode:
        raise UserError(f"the ns-3 rig did not build:\n{made.stderr}")
    return SOURCES / "build/mesh"


class Mesh:
    """It meets a station as a `Simulation` does. Every clock is as fast or as slow as the kit allows."""

    def __init__(self, losses: Losses, firmware: Firmware, key: bytes, seed: int = 1) -> None:
        self.losses, self.firmware = losses, firmware
        self.addresses = range(GATEWAY, max(b for _, b in losses) + 1)
        self.sensors = self.addresses[1:]
        self.seconds = 0.0
        # When each report with readings was made.
        self.taken: dict[Origin, float] = {}
        self._process = subprocess.Popen(
            [build(), str(seed)], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        rng = random.Random(seed)
        for _ in self.addresses:
            self._ask("board", firmware, rng.choice([-DRIFT_PPM, DRIFT_PPM]), rng.getrandbits(32), key.hex())
        for pair, loss_db in losses.items():
            self._ask("loss", *pair, loss_db)
        for address in self.sensors:
            self._ask("power", address, 1, rng.uniform(0, INSTALL_SECONDS))
        self._ask("run", INSTALL_SECONDS)
        self.boot([GATEWAY])

    def close(self) -> None:
        with self._process as process:
            process.kill()

    def exchange(self, data: bytes, _link_seconds: float, mesh_seconds: float) -> bytes:
        """Takes the station's bytes, runs up to `mesh_seconds` from the gateway's first boot, and answers."""
        self.seconds = mesh_seconds
        *_, (_, *output) = self._ask("run", INSTALL_SECONDS + mesh_seconds, data.hex())
        return bytes.fromhex("".join(output))

    def port_opened(self) -> None:
        """This gateway does not notice."""

    def boot(self, addresses: Iterable[int]) -> None:
        for address in addresses:
            self._ask("power", address, 1, 0)

    def kill(self, address: int) -> None:
        self._ask("power", address, 0, 0)

    def cut(self, a: int, b: int) -> None:
        self._ask("loss", a, b, OUT_OF_RANGE_DB)

    def mend(self, a: int, b: int) -> None:
        self._ask("loss", a, b, self.losses[min(a, b), max(a, b)])

    def meters(self) -> Meters:
        (_, frames, probes), *boards = self._ask("meters")
        columns = ({int(board[1]): float(board[column]) for board in boards} for column in (2, 3))
        return Meters(self.seconds, int(frames), int(probes), *columns)

    def _ask(self, *words: object) -> list[list[str]]:
        print(*words, file=self._process.stdin, flush=True)
        answer = []
        for line in self._process.stdout:
            match line.split():
                case ["done"]:
                    return answer
                case ["taken", *origin, seconds]:
                    self.taken.setdefault(Origin(*map(int, origin)), float(seconds) - INSTALL_SECONDS)
                case other:
                    answer.append(other)
        raise UserError(f"ns-3 has stopped, with status {self._process.wait()}")
