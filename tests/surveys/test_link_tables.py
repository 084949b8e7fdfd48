"""What the columns of a link table mean, and what happens when that is not clear."""

import pytest

from basestation.errors import InputError
from basestation.surveys import SurveyOptions
from tests.support.surveys import DELIVERY, clean_network, links_of, read, table, workbook


def counts(header, outcome, attempts=8000, write=str, delimiter=","):
    rows = [[a, b, write(attempts), write(round(attempts * outcome(p)))] for a, b, p in DELIVERY]
    return "\n".join([header, *(delimiter.join(row) for row in rows)])


@pytest.mark.parametrize(
    "header",
    [
        "from,to,delivery",
        "Source Address,Destination Address,Packet Delivery Ratio",
        "tx,rx,prr",
        "TxNode,RxNode,successRate",
        "Node A,Node B,Link quality",
        "node1,node2,probability",
        "node_id,neighbour_id,reliability",
        "sender,receiver,delivered",
        "i,j,prr",
        "transmitter,listener,prr",
        "Local IP,Remote IP,LQ",
    ],
)
def test_usual_names_for_delivery(header):
    assert read(table(header)).network == clean_network()


@pytest.mark.parametrize("name", ["loss", "Packet loss", "PER", "loss_rate", "error rate"])
def test_usual_names_for_loss(name):
    assert read(table(f"a,b,{name}", "{a},{b},{loss}")).network == clean_network()


@pytest.mark.parametrize("name", ["Loss (%)", "loss_pct", "% lost", "loss\n,,%"])
def test_small_losses_are_percentages_when_the_heading_says_so(name):
    survey = read(f"a,b,{name}\ngw,n,0.5\nn,gw,1\n")
    assert links_of(survey) == links_of(read("a,b,pdr\ngw,n,0.995\nn,gw,0.99\n"))


@pytest.mark.parametrize(
    "text",
    [
        counts("src,dst,sent,received", lambda p: p),
        counts("src,dst,expected,delivered", lambda p: p),
        counts("src,dst,sent,received,errors", lambda p: p).replace("0\n", "0,1\n"),
        counts("src,dst,sent,lost,tx_errors", lambda p: 1 - p).replace("0\n", "0,1\n"),
        counts("src,dst,Packets sent,Packets lost", lambda p: 1 - p),
        counts("src,dst,tx,rx", lambda p: p, write="{:.1f}".format),
        counts("src,dst,tx,rx", lambda p: p, write='"{:,}"'.format),
        counts("src;dst;tx;rx", lambda p: p, write=lambda n: f"{n:,}".replace(",", "."), delimiter=";"),
        counts("src;dst;tx;rx", lambda p: p, write=lambda n: f"{n:,}".replace(",", "\u202f"), delimiter=";"),
    ],
)
def test_counts_at_the_receiver_are_one_way(text):
    assert read(text).network == clean_network()


def test_counts_of_failures_include_the_acknowledgement_and_are_pooled():
    text = "mac,neighbor,attempts,failures\nn,gw,100,80\nn,gw,200,20\ngw,n,100,100\nm,gw,0,0\nn,gw,1,2\n"
    survey = read(text)
    assert links_of(survey) == {("gw", "n"): (281.2, 318.8, 0.0625)}  # p = 200 / 400
    assert "1 row with more failures than attempts (first at line 6)" in survey.warnings[0]
    assert any("1 row with no attempts" in note for note in survey.notes)


def test_etx_is_two_way_and_4096_is_dead():
    survey = read("a;b;ETX\ngw;n;2,000\nn;m;4096\n")
    assert links_of(survey) == {("gw", "n"): (281.2, 318.8, 0.0625)}
    assert "'m'" in survey.warnings[0]


def test_a_vague_heading_yields_to_a_clear_one():
    assert read(table("a,b,quality,loss", "{a},{b},99,{loss}")).network == clean_network()


@pytest.mark.parametrize(
    "text",
    [
        table("a,b,PDR (mean),PDR (std)", "{a},{b},{p},0.01"),
        table("a,b,loss [dB],PER", "{a},{b},70,{loss}"),
        table("# Delivery per link, where RSSI was over -90", "{a} {b} {p}"),
    ],
)
def test_another_quantity_is_not_taken_for_the_measure(text):
    assert read(text).network == clean_network()


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("a,b,delivered\ngw,n,95\nn,gw,90\n", "If it counts packets"),
        ("a,b,pdr\ngw,1.0,1\n1,gw,1\n", "'1' and '1.0' are two nodes"),
    ],
)
def test_a_likely_slip_is_pointed_out(text, warning):
    assert warning in read(text).warnings[0]


def test_a_row_may_hold_both_directions():
    rows = [
        f"{a},{b},{p},{back}" for (a, b, p), (*_, back) in zip(DELIVERY[::2], DELIVERY[1::2], strict=True)
    ]
    assert read("\n".join(["a,b,pdr_ab,pdr_ba", *rows])).network == clean_network()


def test_repeated_rows_are_averaged():
    repeated = read("a,b,pdr\ngw,n,1\ngw,n,0.5\nn,gw,0.8\n")
    assert links_of(repeated) == links_of(read("a,b,pdr\ngw,n,0.75\nn,gw,0.8\n"))


@pytest.mark.parametrize(
    ("text", "message", "flags"),
    [
        (
            table("Von;Nach;Verlust", "{a};{b};{loss}"),
            r"line 1: cannot tell which of 'Von', 'Nach', 'Verlust' .*--from-column.*--loss-column",
            {"from_column": "von", "to_column": "Nach", "loss_column": "3"},
        ),
        (
            table("Von Nach Verlust", "{a} {b} {loss}"),
            "line 1: cannot tell",
            {"from_column": "1", "to_column": "2", "loss_column": "3"},
        ),
        (table("# from to loss", "{a},{b},{loss}"), "line 1: speaks of 'loss'", {"loss_column": "3"}),
        (
            table("# a, b, packet error rate", "{a} {b} {loss}"),
            "speaks of 'error rate'",
            {"loss_column": "3"},
        ),
        (table("von nach PER\n", "{a} {b} {loss}"), "speaks of 'PER'", {"loss_column": "3"}),
        (table("a,b,probability (of loss)", "{a},{b},{loss}"), "cannot tell", {"loss_column": "3"}),
        (
            table("node_a,node_b,pdr,source", "{a},{b},{p},walk"),
            "'node_a', 'source' could each be 'from'",
            {"from_column": "node_a"},
        ),
        (
            table("node1,node2,pdr,target", "{a},{b},{p},0.9"),
            "'node2', 'target' could each be 'to'",
            {"to_column": "node2"},
        ),
        (
            counts("a,b,count,success", lambda p: p, attempts=40),
            "may be a count or a rate",
            {"attempts_column": "count", "received_column": "success"},
        ),
        (table("a,b,weight"), r"line 1: .*the measure of delivery", {"delivery_column": "weight"}),
        (
            table("a,b,pdr,prr", "{a},{b},0.5,{p}"),
            r"'pdr', 'prr' could each be 'delivery'.*--delivery-column",
            {"delivery_column": "prr"},
        ),
        (
            table("", "12:00,{a},{b},{p}"),
            r"line 1: there are 4 columns and no header",
            {"from_column": "2", "to_column": "3", "delivery_column": "4"},
        ),
        (table("a,b,PDR (%)"), r"line 2: 0.95 .*heading says percent.*--unit ratio", {"unit": "ratio"}),
        (
            table(row="{a},{b},{percent}%").replace("90%", "0.9"),
            r"line 3: 0.9 .*no % sign",
            {"unit": "ratio"},
        ),
        (
            counts("a,b,sent,loss", lambda p: 1 - p, attempts=200),
            r"line 2: 10 .*may be a count or a rate",
            {"attempts_column": "sent", "failures_column": "loss", "direction": "one-way"},
        ),
    ],
)
def test_an_unclear_table_is_refused_with_the_flag_that_settles_it(text, message, flags):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **flags).network == clean_network()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table().replace("0.9\n", "90\n"), r"line 3: 90 in column 'pdr' is over 1, though most"),
        ("a,b,pdr\ngw,n,95\nn,gw,0.9\nn,m,80\n", r"line 3: 0.9 .*ratio among whole percentages"),
        (table(row="{a},{b},{comma}"), r"line 2: has 4 cells .*decimal comma"),
        (table().replace("0.875", "0.8.5"), r"line 4: '0.8.5' in column 'pdr' is not a number"),
        (table(row="{a},{b},-70"), r"line 2: -70 .*is negative"),
        (table(row="{a},{b},212"), r"line 2: 212 .*is over 100"),
        (table("a,b,rssi", "{a},{b},-70"), "signal strength does not give delivery"),
        ("gw n 1.2\nn m 2.5\nm k 4096\n", r"line 1: 1.2 .*may be ETX or a percentage.*--etx-column 3"),
        (table("a,b,Loss (dB)", "{a},{b},70"), "cannot tell .* the measure of delivery"),
        (table("a,b,Link quality (LQI)", "{a},{b},70"), "signal strength does not give delivery"),
        (table("a,b,loss (packets)", "{a},{b},7"), "may be a count or a rate"),
        (table("src dst rssi\n--- --- ----", "{a} {b} 70"), "line 1: speaks of 'rssi'"),
        ("a,b,etx\ngw,n,0.8\n", r"line 2: 0.8 .*is under 1"),
        ("a,b,etx\ngw,n,128\nn,m,300\n", "RPL's 128"),
        ("a;b;tx;rx\ngw;n;2.000;1.000\n", r"line 2: 2.000 .*--decimal"),
        ("a,b,sent,received\ngw,n,100,0.9\n", r"line 2: 0.9 .*is not a count"),
        ("a,b,sent,received\ngw,n,80,100\nn,gw,90,100\n", "does not fit the attempts"),
        ('a,b,pdr,note\ngw,n,1,"tall\nn,gw,1,\nn,m,1,short"\n', "line 2: a quotation mark is opened"),
        ("a b rssi pdr n\ngw n -70 0.9 1\nn gw 0.8 1\nn m -60 1 1\n", "line 3: has 4 cells"),
        ("a,b,pdr\ngw,n,1\n" + ",m,1\n" * 6, "6 rows with no sender or no receiver"),
        ("a,b,pdr\ngw,n,\n", "no link has a value"),
        (workbook({"Links": [["a", "b", "pdr"], ["gw", "n", "=9/10"]]}), "if they are formulas"),
        ("a,b,pdr\n", "has a header but no rows"),
        (" \n", "is empty"),
        ("Just some words.\n", "a link table needs a sender"),
        ("<?xml version='1.0'?><links/>", "is XML"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"\.xls"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_a_wrong_table_is_refused_with_its_line_and_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_named_column_that_is_missing_is_not_replaced_by_a_guess():
    with pytest.raises(InputError, match="--loss-column 'lost' is not among 'src', 'dst', 'pdr'"):
        read(table(), loss_column="lost")


def test_options_that_contradict_each_other_are_refused():
    with pytest.raises(InputError, match="give only one"):
        SurveyOptions(loss_column="x", etx_column="y")
    with pytest.raises(InputError, match="--unit: 'permille' is not ratio or percent"):
        SurveyOptions(unit="permille")


def test_notes_say_what_was_understood_and_dropped():
    notes = "\n".join(
        read(table("src;dst;PDR;rssi", "{a};{b};{percent};-70") + "gw;gw;100;0\ngw;1e3;;\n").notes
    )
    assert "separated by semicolons: sender in column 'src'" in notes
    assert "delivery as a percentage in column 'PDR'" in notes
    assert "Columns not used: 'rssi'" in notes
    assert "1 row from a node to itself (first at line 10)" in notes
    assert "1 row with no value (first at line 11)" in notes
