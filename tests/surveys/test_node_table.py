import pytest

from basestation.errors import InputError
from basestation.surveys import NodeRow, read_node_table
from tests.support.surveys import clean_network, read, table, workbook

CLEAN = """\
id,name,x,y,charge_mah,mains,priority,never_relay,quiescent_uc,messages
007,Café,1.5,-2,2400,no,yes,no,450,2
1e3,Stair,,,,yes,,yes,,
"""
ROWS = (
    NodeRow("007", "Café", 1.5, -2, 2400, False, True, False, 450, 2),
    NodeRow("1e3", "Stair", mains=True, never_relay=True),
)


def nodes(content, **options):
    return read_node_table(content.encode() if isinstance(content, str) else content, "nodes", **options)


@pytest.mark.parametrize(
    "form",
    [
        CLEAN,
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace("1.5", "1,5").replace("2400", "2.400"),
        CLEAN.replace("2400", '"2,400 mAh"').replace("450", "450 µC"),
        CLEAN.replace("charge_mah", "Battery (Ah)").replace("2400", "2.4"),
        CLEAN.replace("yes", " TRUE ").replace("no,", "0,"),
        "Sensor list, by name\n\n" + CLEAN + ",,,\n",
        "Node ID,Label,X (m),Y [m],Capacity,Power,Priority,Can relay,Quiescent (µC),Messages per cycle\n"
        "007,Café,1.5,-2,2400,Battery,high,y,450,2\n1e3,Stair,n/a,-,,Mains,,n,,\n",
        workbook(
            {
                "Links": [["src", "dst", "pdr"], ["a", "b", 1]],
                "Nodes": [line.split(",") for line in CLEAN.splitlines()],
            }
        ),
    ],
    ids=range(10),
)
def test_each_form_gives_the_same_rows(form):
    assert nodes(form).rows == ROWS


def test_positions_may_have_no_header():
    assert nodes("007 1.5 2\n").rows == (NodeRow("007", x=1.5, y=2),)


def test_feet_and_degrees_become_metres():
    assert nodes("id,x_ft,y_ft\na,10,0\n").rows[0].x == pytest.approx(3.048)
    assert nodes("id,x,y\n,ft,ft\na,10,0\n").rows[0].x == pytest.approx(3.048)
    _, row = nodes("id,lat,lon\na,60,10\nb,60.001,10.001\n").rows
    assert (row.x, row.y) == pytest.approx((55.6, 111.2), abs=0.1)


def test_a_column_in_a_unit_that_is_not_charge_is_left_out_aloud():
    found = nodes("id,name,Battery (V)\na,Hall,3.6\n")
    assert found.rows == (NodeRow("a", "Hall"),)
    assert "'Battery (V)'" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,battery\na,85\n", r"line 2: 85 .*may be volts, a percentage or mAh"),
        ("id,battery\na,85%\n", "is a percentage"),
        ("id;charge_mah\na;2.400\n", r"line 2: 2.400 .*--decimal"),
        ("id,charge_mah\na,0\n", "no charge at all"),
        ("id,messages\na,-1\n", "is negative"),
        ("id,mains\na,perhaps\n", r"line 2: 'perhaps' in column 'mains' is not yes or no"),
        ("id,x,y\na,1,2\na,3,4\n", "line 3: 'a' is already in line 2"),
        ("id,x,y\na,1,5,2,5\n", "line 2: has 5 cells"),
        ("id,name,label\na,b,c\n", "'name', 'label' could each be"),
        ("id,lat,lon\na,91,0\n", "not in degrees"),
        ("id,name\n", "no rows"),
        (table(), "a node table needs a header"),
    ],
)
def test_a_wrong_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        nodes(text)


@pytest.mark.parametrize("survey", [table(), clean_network().to_json()], ids=["links", "network"])
def test_a_node_table_amends_a_survey_or_a_network(survey):
    found = read(survey, nodes(CLEAN + "spare,,,,,,,,,\n"))
    by_id = {node.id: node for node in found.network.nodes}
    assert (by_id["007"].name, by_id["007"].charge_mah, by_id["007"].messages) == ("Café", 2400, 2)
    assert (by_id["1e3"].mains, by_id["1e3"].charge_mah) == (True, None)
    assert by_id["Café"].charge_mah == 2200
    assert (found.priority, found.never_relay) == (("007",), ("1e3",))
    assert "'spare'" in found.warnings[0]


def test_the_base_can_be_given_by_its_name():
    assert read(table(), nodes(CLEAN), base="stair").network.base == "1e3"


def test_a_table_of_other_nodes_is_refused():
    with pytest.raises(InputError, match="none of its ids"):
        read(table(), nodes("id,x,y\n7,1,2\n"))
