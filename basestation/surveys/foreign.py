"""Formats that are known by sight but not read, and what to do instead."""

import re

from basestation.errors import InputError

KNOWN = (
    "a table or matrix of links (CSV, text or xlsx), a k7 trace, NetJSON, GraphML, node-link JSON, "
    "a JSON list of links, a Zigbee2MQTT network map, and our own network file"
)
_HEAD_CHARACTERS = 1 << 20
_A_TABLE = "make a table of sender, receiver and"
_FOREIGN = {
    r"<simconf\b": "a Cooja simulation, which holds a radio model and no measurements; "
    f"run it, and {_A_TABLE} packets sent and received",
    r"<gexf\b": "GEXF; export the graph as GraphML",
    r'\A\s*(?:strict )?(?:di)?graph\b[^\n]{0,80}\{|"value": ?"(?:digraph|\' paste into)': "a drawing of a "
    "graph; export it as GraphML or, from Zigbee2MQTT, ask for the network map of type raw",
    r'"FeatureCollection"': "GeoJSON, which holds places and no links; "
    "save id, latitude and longitude as CSV, and give that with --nodes beside a survey",
    r'"source_tq"': "a Meshviewer map; rename source_tq to pdr_ab and target_tq to pdr_ba, and it is read",
    r'(?s)\A\s*\{.*?"tcEdgeCost"': "olsrd's jsoninfo; save its topology list alone, and give --from-column "
    "lastHopIP --to-column destinationIP --etx-column tcEdgeCost --etx-scale 1024",
    r"(?m)^Table: Topology": "olsrd's txtinfo; keep only its Topology table, and give "
    "--from-column 'Last hop IP' --to-column 'Dest. IP' --etx-column Cost",
    r"\|\s*RLOC16\s*\|": "one OpenThread node's table of neighbours, which does not name that node; "
    f"collect every node's, {_A_TABLE} frame error, and give --loss-column",
    r'(?i)"neighborinfo(?:_app)?"': "Meshtastic's neighbour information, which has only SNR; "
    f"{_A_TABLE} SNR, and give --signal rssi --signal-column snr --signal-curve LOW,HIGH for your preset",
    r'(?s)\A\s*\{.*?"rssiSrcDest"': f"a SmartMesh snapshot; {_A_TABLE} each path's quality, "
    "and give --delivery-column quality --unit percent --direction round-trip",
    r'"rx_on_when_idle"': f"ZHA's list of devices; {_A_TABLE} LQI from each device's neighbors, "
    "and give --signal lqi --direction symmetric",
    r'"ownNodeId"': "a Z-Wave JS state, whose statistics cover whole routes; "
    f"run its health checks between pairs of nodes, and {_A_TABLE} packets sent and received",
    r"(?m)^l[0-9]+,[0-9]+=[0-9]+,": "a testbed dump with a line for each sender and channel (lN,C=...); "
    "average each sender's lines over the channels, and save them as a matrix with a row for each sender",
}


def refuse_if_foreign(text: str, source: str) -> None:
    head = text[:_HEAD_CHARACTERS]
    for sign, what in _FOREIGN.items():
        if re.search(sign, head):
            raise InputError(f"{source}: is {what}")


def unknown_format(place: str, found: str) -> InputError:
    return InputError(f"{place}: {found}; this is not a format that I know. Those are {KNOWN}")
