"""A file that is not what a reader takes is named, and the advice that comes with the name works."""

import json

import pytest

from basestation.errors import InputError
from tests.support.surveys import clean_network, links_of, read, table

TOPOLOGY = [{"lastHopIP": "gw", "destinationIP": "n", "linkQuality": 0.9, "tcEdgeCost": 1280}]
TXTINFO = "Table: Topology\nDest. IP\tLast hop IP\tLQ\tNLQ\tCost\nn\tgw\t1.000\t0.800\t1.250\n"
MESHVIEWER = json.dumps(
    {
        "nodes": [{"node_id": "gw", "hostname": "roof"}, {"node_id": "n"}],
        "links": [{"source": "gw", "target": "n", "source_tq": 1, "target_tq": 0.8}],
    }
)
UNKNOWN = "not a format that I know. Those are .*GraphML"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("1 3.5 8\n2 7.25 9\n3 1 4", "node table"),
        ("1 10 20\n2 30 40\n3 15 60\n4 45 5", "node table"),
        ("id,lat,lon\ngw,60.1,10.1\nn,60.2,10.2", "node table"),
        ("<simconf><simulation/></simconf>", "Cooja"),
        ('<gexf version="1.3"/>', "GEXF"),
        ("digraph G {\n a -> b\n}", "a drawing of a graph"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        (MESHVIEWER, "Meshviewer"),
        (json.dumps({"topology": TOPOLOGY}), "jsoninfo"),
        (TXTINFO, "txtinfo"),
        ("| RLOC16 | Extended MAC | Frame Error |\n| 0x0400 | 01 | 1 % |", "OpenThread"),
        ('{"from": 1, "to": 2, "type": "neighborinfo"}\n' * 2, "Meshtastic"),
        ('{"mote": {"0": {"paths": {"0": {"rssiSrcDest": -70}}}}}', "SmartMesh"),
        ('[{"ieee": "01", "neighbors": [{"rx_on_when_idle": "On"}]}]', "ZHA"),
        ('{"controller": {"ownNodeId": 1}}', "Z-Wave"),
        ("n=2\nl0,0=0,97\nl1,0=95,0", "as a matrix"),
        ("r0,c=0,97,41\nr1,c=95,0,88\nr2,c=38,90,0", UNKNOWN),
        ("1,20.5,61,3.1\n2,20.7,63,3.0\n3,20.9,60,2.9", UNKNOWN),
        ('{"colour": "red"}', UNKNOWN),
        ("<html></html>", UNKNOWN),
        ("Dear reader", UNKNOWN),
    ],
)
def test_other_files_are_named(text, said):
    with pytest.raises(InputError, match=said):
        read(text)


@pytest.mark.parametrize(
    ("text", "columns", "scale"),
    [
        (json.dumps(TOPOLOGY), ["lastHopIP", "destinationIP", "tcEdgeCost"], 1024),
        (TXTINFO, ["Last hop IP", "Dest. IP", "Cost"], None),
        (MESHVIEWER.replace("source_tq", "pdr_ab").replace("target_tq", "pdr_ba"), [], None),
    ],
)
def test_the_advice_leads_to_the_right_network(text, columns, scale):
    flags = dict(zip(("from_column", "to_column", "etx_column"), columns, strict=False))
    assert links_of(read(text, etx_scale=scale, **flags)) == links_of(read("a,b,etx\ngw,n,1.25"))


def test_a_tree_or_a_star_of_links_is_not_a_node_table():
    assert len(read("1 0 90\n2 1 80\n3 1 95\n4 3 99\n5 2 85", base="0").network.links) == 5
    assert len(read("1 0 90\n2 0 80\n3 0 95\n4 0 99", base="0").network.links) == 4


def test_ends_that_share_no_id_are_pointed_out():
    survey = read("a,b,pdr\ngw,1,0.9\nn,2,0.9\nm,3,0.9")
    assert "No id is in both" in survey.warnings[0]


@pytest.mark.parametrize(
    "header", ["macAddress,neighbor,pdr", "IP address,neighbor IP address,pdr", "srcIeeeAddr,dstIeeeAddr,pdr"]
)
def test_longer_words_for_an_address(header):
    assert read(table(header)).network == clean_network()


def test_an_address_yields_to_a_clearer_heading():
    assert read(table("node,macAddress,neighbor,pdr", "{a},ff,{b},{p}")).network == clean_network()


@pytest.mark.parametrize(
    "text",
    ["a,b,pdr\ngw,n,0.8\nn,gw,", "a,b,pdr,pdr_ba\ngw,n,0.8,n/a", "a,b,sent,received\ngw,n,10,8\nn,gw,0,0"],
)
def test_an_unknown_direction_is_as_good_as_the_known_one(text):
    others = {"a,b,pdr": "m,gw,1\ngw,m,1", "a,b,pdr,pdr_ba": "m,gw,1,1"}.get(
        text.split()[0], "m,gw,9,9\ngw,m,9,9"
    )
    survey = read(f"{text}\n{others}")
    assert links_of(survey)["gw", "n"] == links_of(read("a,b,pdr\ngw,n,0.8"))["gw", "n"]
    assert "no value one way, such as 'n' to 'gw'" in survey.warnings[-1]
