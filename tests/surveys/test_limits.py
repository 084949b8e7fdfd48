"""Input past a limit is refused. benchmarks/surveys.py measures how quickly, at full size."""

import gzip
import io
import json
import zipfile

import pytest

from basestation.errors import InputError
from basestation.surveys import limits, read_node_table
from tests.support.surveys import read, table, workbook


def star(sensors):
    return "a,b,etx\n" + "".join(f"gw,n{number},1\n" for number in range(sensors))


def rezipped(data, change):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet1.xml") else old.read(name))
    return out.getvalue()


BOOK = workbook({"Links": [["a", "b", "etx"], ["gw", "n", 1], ["gw", "m", 1]]})


def test_the_limit_on_nodes_is_exact():
    assert len(read(star(5000)).network.sensors) == 5000
    with pytest.raises(InputError, match="limit of 5,000 nodes"):
        read(star(5001))
    with pytest.raises(InputError, match="limit of 5,000 nodes"):
        read(json.dumps({"base": "gw", "nodes": [{}] * 5002, "links": []}))
    with pytest.raises(InputError, match="limit of 5,000 nodes"):
        read_node_table(b"".join(b"n%d 1 2\n" % number for number in range(5002)), "nodes")


def test_a_link_counts_once_however_often_it_is_listed(monkeypatch):
    monkeypatch.setattr(limits, "MOST_LINKS", 4)
    assert len(read(table() + table("")).network.links) == 4
    with pytest.raises(InputError, match="limit of 4 links"):
        read(table() + "gw,1e3,1\n")


@pytest.mark.parametrize(
    "bomb",
    [
        gzip.compress(b"\n" * (2**20 + 1)),
        gzip.compress(b"\n" * 2**19) * 3,
        rezipped(BOOK, lambda sheet: sheet + b" " * 2**20),
        b"\n" * (2**20 + 1),
    ],
    ids=["gzip", "gzip in parts", "xlsx", "plain"],
)
def test_size_is_limited_once_unpacked(bomb, monkeypatch):
    monkeypatch.setattr(limits, "MOST_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MB unpacked"):
        read(bomb)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(gzip.compress(gzip.compress(b"x"))), "2 layers of compression"),
        (gzip.compress(table().encode())[:-12], "cut short or damaged"),
        (BOOK[:-40], "cut short or damaged"),
        (rezipped(BOOK, lambda sheet: sheet[:-200]), "cannot be read"),
        (rezipped(BOOK, lambda sheet: b'<!DOCTYPE x [<!ENTITY a "b">]>' + sheet), "XML entities"),
        (rezipped(BOOK, lambda sheet: sheet.replace(b'<row r="3"', b'<row r="99999999999"')), "rows"),
        ("[" * 100_000, "64 levels of nesting"),
        ('{"a":' * 65 + "1" + "}" * 65, "64 levels of nesting"),
        (table() + "," * 100_001, "line 10: is over the limit of 100,000 characters"),
        (table() + "gw," + "n" * 300 + ",1", "line 10: an id is over the limit"),
    ],
    ids=range(10),
)
def test_other_limits_and_damage(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_sheet_that_declares_too_small_a_range_is_read_whole():
    book = rezipped(BOOK, lambda sheet: sheet.replace(b"A1:C3", b"A1:C2"))
    assert len(read(book).network.links) == 2


def test_line_numbers_hold_across_a_long_file():
    with pytest.raises(InputError, match="line 250010: 'x'"):
        read(table() + "\n" * 250_000 + "gw,007,x\n")
