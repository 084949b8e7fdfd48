import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from basestation.errors import InputError
from tests.support.surveys import links_of, read, workbook

LINKS = "a,b,pdr\n0,1,0.9\n0,2,0.7\n1,0,0.8\n1,2,0.95\n2,0,0.75\n2,1,0.85"
ROWS = [[0, 0.9, 0.7], [0.8, 0, 0.95], [0.75, 0.85, 0]]
LABELLED = ",0,1,2\n0,,0.9,0.7\n1,0.8,,0.95\n2,0.75,0.85,\n"
FORMS = {
    "labelled": LABELLED,
    "a word in the corner": "from/to" + LABELLED,
    "a title": "Barn survey\n\n" + LABELLED,
    "a remark": LABELLED + "Measured on Monday",
    "a column of remarks": ",0,1,2,Remarks\n0,,0.9,0.7,by the door\n1,0.8,,0.95\n2,0.75,0.85,,moved\n",
    "a column of rooms": "node,room,0,1,2\n0,Hall,1,0.9,0.7\n1,12,0.8,1,0.95\n2,Loft,0.75,0.85,1\n",
    "decimal commas": LABELLED.replace(",", ";").replace(".", ","),
    "no corner": "0 1 2\n0 - 0.9 0.7\n1 0.8 - 0.95\n2 0.75 0.85 -",
    "another order": ",2,0,1\n1,0.95,0.8,1\n0,0.7,1,0.9\n2,1,0.75,0.85",
    "loss in the corner": "loss,0,1,2\n0,,0.1,0.3\n1,0.2,,0.05\n2,0.25,0.15,",
    "bare": "0,0.9,0.7\n0.8,0,0.95\n0.75,0.85,0",
    "bare with an empty diagonal": ",0.9,0.7\n0.8,,0.95\n0.75,0.85,",
    "bare percentages": "100 90 70\n80 100 95\n75 85 100",
    "json": json.dumps(ROWS),
    "workbook": workbook({"m": [[None, 0, 1, 2], *([n, *row] for n, row in enumerate(ROWS))]}),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_matrix_is_its_links(form):
    survey = read(FORMS[form], base="0")
    assert survey.network == read(LINKS, base="0").network
    assert any("matrix" in note for note in survey.notes)


def test_labels_over_the_columns_serve_the_rows_too():
    assert read("gw,n\n0,0.9\n0.8,0").network == read("a,b,pdr\ngw,n,0.9\nn,gw,0.8").network


def test_half_a_matrix_stands_for_both_ways():
    survey = read(",gw,a,b\ngw,,0.9,0\na,,,0.8\nb,,,")
    assert links_of(survey) == links_of(read("a,b,pdr\ngw,a,0.9\na,b,0.8"))


def test_a_flag_says_what_the_cells_hold():
    text = ",gw,n\ngw,,1.25\nn,1.25,"
    with pytest.raises(InputError, match="--etx-column cells"):
        read(text)
    assert links_of(read(text, etx_column="cells")) == links_of(read("a,b,etx\ngw,n,1.25"))


def test_a_matrix_longer_than_the_head_of_a_file():
    size = 230
    text = "\n".join(",".join("1" if abs(a - b) == 1 else "0" for b in range(size)) for a in range(size))
    assert len(read(text, base="0").network.links) == size - 1


@pytest.mark.parametrize("text", ["0,1,0.9\n1,0,0.8\n0,2,0", "1,0,1\n0,1,1\n2,0,1", "0,1,1\n1,0,1"])
def test_a_few_links_are_not_a_matrix(text):
    assert read(text, base="0").network == read("a,b,pdr\n" + text, base="0").network


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (LABELLED + "mean,1,1,1", "line 5: the matrix has no column for this row, 'mean'"),
        (LABELLED.replace("0.95", "0.95,1"), "line 3: has 4 values"),
        (LABELLED.replace("0.95", "0.95,moved"), "line 3: 'moved' stands beyond the last column"),
        ("0 1 2\n0 - 0.9 0.7\n1 0.8 0.95\n2 0.75 0.85 -", "line 3: has 2 values"),
        (LABELLED.replace("0.95", "good"), "line 3: 'good' in the cells is not a number"),
        ("0,0.9,0.4\n0.8,0,0.95\n0.4,0.9,0.1", "look like measurements"),
        ("Packet loss\n" + LABELLED, "--loss-column cells"),
    ],
)
def test_refusals(text, said):
    with pytest.raises(InputError, match=said):
        read(text, base="0")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), st.sampled_from(["1", "0", "0.9"])), max_size=5),
    st.sampled_from(["", "src,dst,pdr\n"]),
    st.integers(0, 5),
)
def test_links_between_numbered_nodes_are_never_a_matrix(links, header, place):
    rows = [f"{a},{b},{p}" for a, b, p in links if a != b and {a, b} != {0, 1}]
    rows.insert(place, "1,0,1")
    text = header + "\n".join([*rows, "0,1,1"])
    assert read(text, base="0").network == read(text, base="0", delivery_column="3").network
