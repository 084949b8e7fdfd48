"""A node table against a survey, against the ground, and against a station's ids."""

import pytest

from basestation.errors import InputError
from basestation.surveys import read_node_table
from basestation.surveys.addresses import addresses_in
from basestation.surveys.report import Report
from tests.support.surveys import read


def nodes(text):
    return read_node_table(text.encode(), "nodes")


def test_a_table_is_matched_by_address_when_its_ids_match_nothing():
    survey = read("a,b,pdr\naa-01,aa-02,0.9", nodes("id,mac,x,y\n1,AA-01,0,0\n2,AA-02,3,4"), base="1")
    assert (survey.network.base, survey.network.sensors[0].x) == ("aa-01", 3)


def test_no_fix_is_no_position():
    table = nodes("id,lat,lon\ngw,0,0\na,50,0\nb,50.001,0")
    assert [(row.x, row.y) for row in table.rows] == [(None, None), (0, 0), (0, 111.19)]
    assert "no GPS fix" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("id,lat,lon\na,50,8\nb,50.001,8\nc,8,50.001", "Check the position of 'c'"),
        ("id,x,y\na,0,0\nb,30,0\nc,0,30\nd,45000,10", "'d': up to 45 km"),
        ("id,x,y\na,8.001,50\nb,8,50.001", "If they are degrees"),
        ("a 8.001 50\nb 8 50.001\nc 8 50\nd 0 0", "If they are degrees"),
    ],
)
def test_an_unlikely_site_is_pointed_out(text, said):
    assert said in nodes(text).warnings[0]


@pytest.mark.parametrize("rows", ["a,0,0", "a,0,0\nb,2,1", "a,0,0\nb,9000,0\nc,0,7000", "a,,\nb,,"])
def test_a_likely_site_is_not(rows):
    assert nodes("id,x,y\n" + rows).warnings == []


def addresses(ids, known):
    table = nodes("id,name\n" + "".join(f"{each},Barn\n" for each in ids.split()))
    return " ".join(addresses_in(table, known.split(), "nodes", Report()))


@pytest.mark.parametrize(
    ("ids", "known", "expected"),
    [
        ("1 10", "0001 0010", "0001 0010"),
        ("1 9", "", "0001 0009"),
        ("10 000A", "000a 0010", "0010 000a"),
        ("10 16", "000a 0010 0016", None),
        ("10 11", "000a 0010 0011", "0010 0011"),
        ("1 10", "0001 000a 0010", None),
        ("10", "000a", None),
        ("10", "", None),
        ("10", "0010 01e1", None),
    ],
)
def test_shortened_ids_are_restored_where_one_reading_fits(ids, known, expected):
    if expected:
        assert addresses(ids, known) == expected
    else:
        with pytest.raises(InputError, match=r"'10' could be \w{4} or \w{4}; write all four digits"):
            addresses(ids, known)


def test_one_node_in_two_spellings_is_refused():
    with pytest.raises(InputError, match="two rows for '0001'"):
        addresses("1 0001", "0001")


def test_row_numbers_beside_addresses_are_not_taken_for_them():
    assert addresses_in(nodes("id,address,x\n1,00A3,5"), ["0001", "00a3"], "nodes", Report()) == ["00a3"]
