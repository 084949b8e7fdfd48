"""The serial ports of this machine, by the names that survive unplugging."""

import os
from dataclasses import dataclass
from pathlib import Path

from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

# udev's links. The first follows the stick; the second follows the socket, for sticks with no serial number.
STABLE_FOLDERS = (Path("/dev/serial/by-id"), Path("/dev/serial/by-path"))
# Where deploy/compose.device.yml shows a container the host's devices.
HOST_DEVICES = Path("/host/dev")


@dataclass(frozen=True)
class Candidate:
    """`port` is the name to configure: a stable one if there is any, or else `device`."""

    port: str
    device: str
    description: str | None
    usb_id: str | None
    serial_number: str | None
    permitted: bool


def list_candidates() -> list[Candidate]:
    """USB ports first. None is opened, since that could reset a board."""
    folders = [*STABLE_FOLDERS, *(HOST_DEVICES / "serial" / folder.name for folder in STABLE_FOLDERS)]
    stable = {
        os.path.realpath(link): str(link)
        for folder in reversed(folders)
        for link in sorted(folder.glob("*"), reverse=True)
        if link.exists()
    }
    found: dict[str, ListPortInfo | None] = {info.device: info for info in comports()}
    found |= {str(device): None for kind in ("ACM", "USB") for device in HOST_DEVICES.glob(f"tty{kind}*")}
    # A container may have the device and its link without the /sys entry that pyserial reads.
    candidates = [_candidate(device, stable.get(device), found.get(device)) for device in found | stable]
    return sorted(candidates, key=lambda candidate: (candidate.usb_id is None, candidate.port))


def _candidate(device: str, stable_name: str | None, info: ListPortInfo | None) -> Candidate:
    return Candidate(
        port=stable_name or device,
        device=device,
        description=info.description if info and info.description != "n/a" else None,
        usb_id=f"{info.vid:04x}:{info.pid:04x}" if info and info.vid is not None else None,
        serial_number=info.serial_number if info else None,
        permitted=os.access(device, os.R_OK | os.W_OK),
    )
