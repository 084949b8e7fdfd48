"""A station's ids are four hex digits, and a spreadsheet saves those that look like numbers as numbers."""

import re
from collections.abc import Collection

from basestation.errors import InputError
from basestation.surveys.node_table import NodeTable
from basestation.surveys.report import Report, listed

_ADDRESS = re.compile(r"[0-9a-f]{4}")
_SHORTENED = re.compile(r"[0-9]{1,3}")
_READS_AS_A_NUMBER = re.compile(r"[0-9]+(e[0-9]+)?")


def addresses_in(table: NodeTable, known: Collection[str], source: str, report: Report) -> list[str]:
    """The station's id for each row. `known` are the nodes that it has heard."""
    ids = [row.id.lower() for row in table.rows]
    others = [(row.address or "").lower() for row in table.rows]
    if not all(map(_ADDRESS.fullmatch, ids)) and any(map(_ADDRESS.fullmatch, others)):
        report.notes.append("Nodes are matched by their addresses, as their ids are not the station's.")
        ids = [other or node_id for other, node_id in zip(others, ids, strict=True)]
    short = list(filter(_SHORTENED.fullmatch, ids))
    # 10 may be node 0010, or the tenth node, 000a. One id with a letter shows that all are hex.
    could_be_decimal = all(map(str.isdigit, ids)) and (
        all(f"{int(each):04x}" in known for each in short)
        or any(each.zfill(4) not in known for each in short)
    )
    for each in short:
        readings = {node for node in known if _READS_AS_A_NUMBER.fullmatch(node) and float(node) == int(each)}
        readings |= {each.zfill(4), *([f"{int(each):04x}"] if could_be_decimal else [])}
        if len(readings) > 1:
            raise InputError(
                f"{source}: the id {each!r} could be {' or '.join(sorted(readings))}; "
                "write all four digits, in a column that the spreadsheet keeps as text"
            )
    if short:
        restored = listed(each.zfill(4) for each in short)
        report.warnings.append(f"Took {listed(short)} as {restored}: a spreadsheet drops leading zeros.")
    ids = [each.zfill(4) if _SHORTENED.fullmatch(each) else each for each in ids]
    if len(set(ids)) < len(ids):
        raise InputError(
            f"{source}: has two rows for {listed({each for each in ids if ids.count(each) > 1})}"
        )
    return ids
