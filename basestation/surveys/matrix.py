"""A matrix, with a row for each sender and a column for each receiver, read as a link table."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from basestation.errors import InputError
from basestation.surveys.grid import HEAD_ROWS, Grid, Row, is_comment, trimmed
from basestation.surveys.headerless import refuse_if_titled_otherwise
from basestation.surveys.ids import IdFinder
from basestation.surveys.link_columns import LinkColumns
from basestation.surveys.link_roles import MEASURES, candidate_roles
from basestation.surveys.numbers import is_number, parse
from basestation.surveys.report import Report, listed, quoted

CELLS = "cells"
"""What the column flags call the values of a matrix."""
_ON_A_DIAGONAL = (0, 1, 100)


@dataclass(frozen=True)
class Matrix:
    grid: Grid
    first_line: int
    labels: list[str]
    rows_are_labelled: bool
    corner: str = ""
    remarks: dict[int, str] = field(default_factory=dict)
    """The headings of columns that hold words and not values, by their place in a row."""


def find_matrix(grids: list[Grid]) -> Matrix | None:
    found = [matrix for grid in grids if (matrix := labelled_matrix(grid) or _bare(grid))]
    if len(found) > 1 and grids[0].delimiter is None:
        sheets = " and ".join(matrix.grid.layout for matrix in found[:3])
        raise InputError(f"{grids[0].source}: has matrices {sheets}; choose one with --sheet")
    return found[0] if found else None


def labelled_matrix(grid: Grid) -> Matrix | None:
    """The rows under the header start with its labels, each once. A stray row is refused later."""
    rows = [row for row in grid.head if len(row[1]) > 1 and not is_comment(row[1])]
    for position, (line, header) in enumerate(rows):
        below = [cells for at, cells in grid.head if at > line and not is_comment(cells)]
        # Between spaces, and from R, an empty corner leaves no trace.
        has_corner = sum(len(cells) > len(header) for cells in below) * 2 <= len(below)
        corner, labels = (header[0], header[1:]) if has_corner else ("", header)
        remarks = _remark_columns(labels, below)
        labels = [label for place, label in enumerate(labels, 1) if place not in remarks]
        below = [_without(cells, remarks) for cells in below]
        find = IdFinder(labels)
        known = {find(cells[0]) for cells in below} - {None}
        fits = len(known) >= max(2, len(rows) - position - 2) and all(labels)
        if fits and _hold_numbers(below) and not (len(header) == 3 and is_number(corner)):  # Or three links.
            if len(set(labels)) < len(labels):
                raise InputError(f"{grid.at(line)}: two columns of the matrix have the same label")
            return Matrix(grid, line + 1, labels, True, corner, remarks)
        if len(header) > 2 and any(map(is_number, header[2:])) and len(header) == grid.usual_width[0]:
            break  # The numbers have begun.
    return None


def _remark_columns(labels: list[str], rows: list[list[str]]) -> dict[int, str]:
    """Those that no row is named after, and whose cells are mostly words."""
    has_row, remarks = IdFinder(cells[0] for cells in rows), {}
    for place, label in enumerate(labels, 1):
        filled = [cells[place] for cells in rows if place < len(cells) and cells[place]]
        if not has_row(label) and sum(parse(cell) is None for cell in filled) * 2 > len(filled):
            remarks[place] = label
    return remarks


def _without(cells: list[str], remarks: dict[int, str]) -> list[str]:
    return [cell for place, cell in enumerate(cells) if place not in remarks] if remarks else cells


def _hold_numbers(rows: list[list[str]]) -> bool:
    """Nearly all of the cells after the labels, so that a slip is refused by its line."""
    values = [cell for cells in rows for cell in cells[1:]]
    return sum(parse(cell) is None for cell in values) * 4 < len(values)


def _bare(grid: Grid) -> Matrix | None:
    """A square of numbers, with one value all down its diagonal."""
    rows = [(line, cells) for line, cells in grid.head if len(cells) > 1 and all(map(parse, cells))]
    size = max((len(cells) for _, cells in rows), default=0)
    is_square = len(rows) == size or (len(rows) < size and len(grid.head) == HEAD_ROWS)
    if len(rows) < 2 or not is_square or size > grid.usual_width[0] + 1:
        return None
    diagonal = {_value(cells[index : index + 1]) for index, (_, cells) in enumerate(rows)}
    if len(diagonal) > 1 or diagonal.pop() not in _ON_A_DIAGONAL:
        return None
    if size == 3 and _are_links([cells for _, cells in rows]):
        return None
    above = [cells for line, cells in grid.head if line < rows[0][0]][-1:]
    if above and len(set(above[0])) == len(above[0]) == size and grid.delimiter != " ":
        return Matrix(grid, rows[0][0], above[0], False)
    return Matrix(grid, rows[0][0], [str(number) for number in range(size)], False)


def _are_links(rows: list[list[str]]) -> bool:
    """Three links between numbered nodes make a square too, but their ids would not pass for percentages."""
    ids = [cell for cells in rows for cell in cells[:2]]
    are_small = all(_value([each]) <= 3 for each in ids)
    return all(map(str.isdigit, ids)) and (are_small or all(_value(cells[2:]) <= 1 for cells in rows))


def _value(cells: list[str]) -> float:
    return parsed[0] if cells and is_number(cells[0]) and (parsed := parse(cells[0])) else 0


def as_link_columns(matrix: Matrix, named: dict[str, str], report: Report) -> LinkColumns:
    """The cells hold what a flag says, or else what the corner says, or else delivery."""
    in_corner = candidate_roles([matrix.corner], {}) or {}
    said = [role for role in (*named, *in_corner) if role in ("delivery", "loss", "etx", "signal")]
    if not said and named.keys() & MEASURES:
        raise InputError(f"{matrix.grid.source}: is a matrix, whose cells cannot be counts of packets")
    grid = replace(matrix.grid, layout=f"from a matrix {matrix.grid.layout}", rows=lambda: _links(matrix))
    title = f"{CELLS} (%)" if "%" in matrix.corner else CELLS
    roles = {"from": 0, "to": 1, said[0] if said else "delivery": 2}
    columns = LinkColumns(grid, ["row", "column", title], 0, 3, roles, assumed=not said, is_matrix=True)
    refuse_if_titled_otherwise(columns, [row for row in matrix.grid.head if row[0] < matrix.first_line])
    if matrix.remarks:
        report.notes.append(f"Ignored {listed(matrix.remarks.values())} in the matrix, as remarks.")
    if not matrix.rows_are_labelled:
        report.warnings.append(f"The rows of the matrix have no labels, so they are {listed(matrix.labels)}.")
    return columns


def _links(matrix: Matrix) -> Iterator[Row]:
    grid, labels = matrix.grid, matrix.labels
    find, count = IdFinder(labels), 0
    for line, raw in grid.rows():
        cells = trimmed(_without(raw, matrix.remarks))
        if line < matrix.first_line or not cells or is_comment(cells):
            continue
        if len(cells) == 1 and not find(cells[0]) and not is_number(cells[0]):
            continue  # A remark under the matrix.
        sender = find(cells.pop(0)) if matrix.rows_are_labelled else next(iter(labels[count:]), None)
        if sender is None:
            raise InputError(f"{grid.at(line)}: the matrix has no column for this row, {quoted(raw[0])}")
        if len(cells) > len(labels) and parse(cells[-1]) is None:
            raise InputError(
                f"{grid.at(line)}: {quoted(cells[-1])} stands beyond the last column of the matrix; "
                "if it is a remark, remove it or give its column a heading"
            )
        if len(cells) > len(labels) or (len(cells) < len(labels) and grid.delimiter == " "):
            raise InputError(f"{grid.at(line)}: has {len(cells)} values where the matrix has {len(labels)}")
        count += 1
        for receiver, cell in zip(labels, cells + [""] * len(labels), strict=False):
            if receiver != sender:
                yield line, [sender, receiver, cell]
    if count < len(labels) and not matrix.rows_are_labelled:
        raise InputError(f"{grid.source}: has {count} rows where the matrix has {len(labels)} columns")
