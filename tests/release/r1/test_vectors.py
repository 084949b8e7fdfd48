"""The first release's wire vectors, through today's C kit and today's `basestation decode`."""

import json
import re
from collections import Counter

from tests.release.r1.comparing import lost_facts
from tests.release.r1.running import DATA, HERE, ROOT, basestation, frozen, need, run

VECTORS = frozen("vectors.json")
NAMED = {each["name"]: each for group in VECTORS.values() for each in group}
TYPES_READ = {"Survey": 0x81, "Fragment": 0x82, "Commit": 0x83}
IGNORE, FLOOD, FORWARD, FALLBACK, ARRIVED = range(5)


def test_todays_vectors_include_them():
    """The protocol's own tests hold today's Python to that file, in both directions."""
    groups = json.loads((ROOT / "firmware_protocol/vectors.json").read_bytes())
    assert list(lost_facts(NAMED, {each["name"]: each for group in groups.values() for each in group})) == []


def test_decode_finds_the_same_values():
    """Its wording is free to change, so only the numbers are compared."""
    released = (DATA / "decoded.txt").read_text().splitlines()
    for old, new in zip(released, basestation("decode", DATA / "capture.txt").splitlines(), strict=True):
        assert numbers(old) <= numbers(new), new


def numbers(line):
    return Counter(re.findall(r"-?\b[0-9a-f]*[0-9][0-9a-f]*(?:\.[0-9]+)?\b", line.partition(" ")[2]))


def test_the_kit_reads_and_writes_the_same_bytes(tmp_path):
    kit, example, program = ROOT / "firmware_protocol/c", HERE / "c/example", tmp_path / "codecs"
    sources = HERE / "c/codecs.c", example / "aes.c", *kit.glob("*.c")
    run(need("gcc"), "-DBS_MESSAGE_BYTES=1024", f"-I{kit}", f"-I{example}", "-o", program, *sources)
    cases = [(words(command), words(answer)) for command, answer in (*codec_cases(), *route_cases())]
    answers = run(program, stdin="".join(f"{command}\n" for command, _ in cases)).splitlines()
    for (command, expected), answer in zip(cases, answers, strict=True):
        assert answer.strip() == expected, command


def words(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return " ".join(filter(None, map(words, value)))
    return (value or "-") if isinstance(value, str) else str(int(value))


def codec_cases():
    for each in VECTORS["frames"]:
        yield ("frame", each["message"]), each["bytes"]
        yield ("unframe", each["bytes"]), (each["message"], 0)
    for each in VECTORS["streams"]:
        yield ("unframe", each["bytes"]), (each["messages"], each["damaged"])
    for each in VECTORS["cmac"]:
        yield ("cmac", each["key"], 1, each["message"]), each["bytes"]
    for each in VECTORS["packets"]:
        kind, fields = each["type"], each["fields"]
        if kind in TYPES_READ:
            yield ("read", each["bytes"]), (0, False, TYPES_READ[kind], fields)
        else:
            yield (
                (kind, len(each["bytes"]) // 2, [written(*field) for field in fields.items()]),
                each["bytes"],
            )


def written(name, value):
    if name == "position_cm":
        return value is not None, value or (0, 0)
    return (len(value), value) if name in ("readings", "counters") else value


def route_cases():
    def payload(name):
        return NAMED[name]["bytes"] + NAMED["refusal"]["bytes"]

    yield ("relay", payload("path-from-node"), 2, 9), (FORWARD, payload("path-from-relay"), 1)
    yield ("relay", payload("path-from-node"), 3, 9), IGNORE
    yield ("relay", payload("path-from-relay"), 1, 9), ARRIVED
    yield ("relay", payload("fallback-from-node"), 2, 1), (FALLBACK, payload("fallback-from-relay"), 1)
    yield ("relay", payload("flood-from-relay"), 4, 9), FLOOD
