"""The Python against the checked-in bytes, which must never change. test_c_vectors.py does the C."""

import re

import pytest
from cryptography.hazmat.primitives.ciphers.algorithms import AES
from cryptography.hazmat.primitives.cmac import CMAC

from firmware_protocol.codec import Tally
from firmware_protocol.framing import FrameReader, encode_frame
from firmware_protocol.messages import decode_message, encode_message
from firmware_protocol.packets import decode_packet, encode_packet
from firmware_protocol.sealing import Sealer
from firmware_protocol.tables import PathChooser, decode_table, encode_table, table_hash
from tests.support.firmware import ROOT
from tests.support.wire import VECTORS, vector, vector_bytes, vector_table, vector_value


def each(*groups):
    return pytest.mark.parametrize("name", [found["name"] for group in groups for found in VECTORS[group]])


def cmac(key_hex, message):
    state = CMAC(AES(bytes.fromhex(key_hex)))
    state.update(message)
    return state.finalize()


@each("frames")
def test_frame(name):
    message = bytes.fromhex(vector(name)["message"])
    assert encode_frame(message) == vector_bytes(name)
    assert FrameReader().feed(vector_bytes(name)) == [message]


@each("streams")
def test_stream(name):
    reader = FrameReader()
    assert [message.hex() for message in reader.feed(vector_bytes(name))] == vector(name)["messages"]
    assert reader.tally.damaged == vector(name)["damaged"]


@each("messages")
def test_message(name):
    sequence = vector(name)["sequence"]
    assert encode_message(vector_value(name), sequence or 0) == vector_bytes(name)
    assert decode_message(vector_bytes(name), Tally()) == (sequence, vector_value(name))


@each("packets", "detour_packets", "cost_packets")
def test_packet(name):
    assert encode_packet(vector_value(name)) == vector_bytes(name)
    assert decode_packet(vector_bytes(name), Tally()) == vector_value(name)


@each("tables", "detour_tables")
def test_table(name):
    table, content = vector_table(name), vector_bytes(name)
    chooser = PathChooser(table)
    assert encode_table(table) == content
    assert decode_table(content) == table
    assert table_hash(content) == vector(name)["hash"]
    assert [table.index(chooser.choose()) for _ in range(6)] == vector(name)["first_choices"]


@each("cmac")
def test_cmac_is_that_of_rfc_4493(name):
    assert cmac(vector(name)["key"], bytes.fromhex(vector(name)["message"])) == vector_bytes(name)


def test_seal_and_commit_are_that_cmac_of_the_documented_bytes():
    seal, content = vector("sealed-table"), vector_bytes("table")
    sealer = Sealer(bytes.fromhex(seal["key"]), seal["network_id"], seal["node"])
    sealed = sealer.seal(seal["epoch"], seal["trial_cycles"], content)
    commit = sealer.commit(seal["epoch"], seal["boot_id"], table_hash(content))
    fragments = sealer.fragments(seal["epoch"], seal["trial_cycles"], content, packet_bytes=41)

    assert sealed == vector_bytes("sealed-table")
    assert sealed[-16:] == cmac(seal["key"], vector_bytes("table-tag-input"))
    assert fragments == [vector_value("first-fragment"), vector_value("last-fragment")]
    assert commit == vector_value("commit")
    assert encode_packet(commit)[7:15] == cmac(seal["key"], vector_bytes("commit-tag-input"))[:8]


def test_the_specification_shows_the_vectors():
    text = (ROOT / "docs/protocol.md").read_text()
    examples = re.findall(r"^```hex (\S+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    for name, body in examples:
        # Two spaces part the bytes from their explanation.
        shown = "".join(line.split("  ")[0] for line in body.splitlines())
        assert bytes.fromhex(shown) == vector_bytes(name), name
    types = {found["type"] for found in VECTORS["messages"] + VECTORS["packets"] + VECTORS["detour_packets"]}
    assert {vector(name).get("type") for name, _ in examples} >= types
    assert len(examples) == text.count("```hex")
