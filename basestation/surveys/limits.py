"""The largest input that is read. docs/reference/files.md gives the time and memory that it takes."""

from basestation.errors import InputError

MOST_SENSORS = 5_000
MOST_LINKS = 500_000
MOST_STEPS = 20_000
MOST_TRACE_LINKS = 2_000_000
MOST_BYTES = 200 * 2**20
MOST_NESTING = 64
MOST_LINE_CHARACTERS = 100_000
MOST_COLUMNS = 256
MOST_ID_CHARACTERS = 256


def check_bytes(count: int, source: str) -> None:
    if count > MOST_BYTES:
        raise InputError(f"{source}: is over the limit of {MOST_BYTES >> 20} MB unpacked")


def check_nodes(count: int, source: str) -> None:
    if count > MOST_SENSORS + 1:
        raise InputError(f"{source}: is over the limit of {MOST_SENSORS:,} nodes besides the base")


def check_links(count: int, source: str) -> None:
    if count > MOST_LINKS:
        raise InputError(f"{source}: is over the limit of {MOST_LINKS:,} links")


def check_steps(count: int, source: str) -> None:
    if count > MOST_STEPS:
        raise InputError(f"{source}: is over the limit of {MOST_STEPS:,} steps")


def check_trace_links(count: int, source: str) -> None:
    if count > MOST_TRACE_LINKS:
        raise InputError(f"{source}: is over the limit of {MOST_TRACE_LINKS:,} links over all its steps")
