"""Nothing that a release froze has changed. See README.md."""

import hashlib
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
# The checksum of each release's list of checksums.
RELEASES = {"r1": "516bddf5dcfd9f04efcab71f46fe063cfa311b596f200f32800ea19a9c167713"}


def checksum(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_frozen_has_changed(release):
    listing = HERE / f"{release}.sha256"
    assert checksum(listing) == RELEASES[release]
    recorded = {ROOT / name: digest for digest, name in map(str.split, listing.read_text().splitlines())}
    assert [path for path, digest in recorded.items() if checksum(path) != digest] == []
    present = {path for path in (HERE / release).rglob("*") if path.is_file() and path.suffix != ".pyc"}
    assert present <= recorded.keys(), "a new test belongs outside the frozen folder"
