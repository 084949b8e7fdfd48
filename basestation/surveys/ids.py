"""Ids are text, so `007` is not `7`. Only their letter case is forgiven."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from basestation.surveys.report import Report, counted, quoted


def folded(node_id: str) -> str:
    return unicodedata.normalize("NFKC", node_id).strip().casefold()


def natural_order(node_id: str) -> tuple[list[tuple[int, str]], str]:
    """Puts `n2` before `n10`."""
    parts = re.split(r"([0-9]+)", node_id)
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else (0, p) for i, p in enumerate(parts)], node_id


class IdFinder:
    """Finds an id as it was given, or else the only one that differs from it in letter case."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._exact = set(ids)
        self._folded: dict[str, str | None] = {}
        for node_id in self._exact:
            key = folded(node_id)
            self._folded[key] = None if key in self._folded else node_id

    def __call__(self, given: str) -> str | None:
        return given if given in self._exact else self._folded.get(folded(given))


def merge_spellings(
    ids: list[str], ends: NDArray[np.int64], report: Report
) -> tuple[list[str], NDArray[np.int64]]:
    """Take ids that differ only in case as one node, under its commonest spelling.

    `ends` holds the senders and receivers, as indices into `ids`. A link between two spellings shows that
    case tells nodes apart in this file.
    """
    keys = [folded(node_id) for node_id in ids]
    if len(set(keys)) == len(ids):
        return ids, ends
    uses = np.bincount(ends.ravel(), minlength=len(ids))
    kept: dict[str, str] = {}
    for index in np.argsort(-uses, kind="stable"):
        kept.setdefault(keys[index], ids[index])
    position = {key: index for index, key in enumerate(kept)}
    merged = np.array([position[key] for key in keys])[ends]
    if ((merged[0] == merged[1]) & (ends[0] != ends[1])).any():
        return ids, ends
    others = [(node_id, kept[key]) for node_id, key in zip(ids, keys, strict=True) if node_id != kept[key]]
    report.warnings.append(
        f"Took {counted(len(others), 'id')} as the same node in another letter case, such as "
        f"{quoted(others[0][0])} as {quoted(others[0][1])}; --exact-ids keeps them apart."
    )
    return list(kept.values()), merged
