"""Scenario files: TOML or JSON whose one key, `faults`, lists faults as `--fault` takes them."""

import json
import re
import tomllib
from pathlib import Path

from basestation.errors import InputError
from basestation.simulator.faults import Fault, NetworkReader, parse_fault, read_network_file
from basestation.text import read_text_file


def read_scenario(path: Path, read_network: NetworkReader = read_network_file) -> list[Fault]:
    """Network files that it names are found beside it."""
    document = _read_document(path)
    if not isinstance(document, dict) or not isinstance(document.get("faults"), list):
        raise InputError(f'{path}: needs a list of faults, such as faults = ["at=10m reset-gateway"]')
    if unknown := sorted(document.keys() - {"faults"}):
        raise InputError(f"{path}: {unknown[0]!r} is not part of a scenario, which has only faults")
    faults = []
    for index, text in enumerate(document["faults"]):
        if not isinstance(text, str):
            raise InputError(f'{path}: faults[{index}] must be text, such as "at=10m reset-gateway"')
        try:
            faults.append(parse_fault(text, lambda named: read_network(path.parent / named)))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return faults


def _read_document(path: Path) -> object:
    try:
        text = re.sub(r"\r\n?", "\n", read_text_file(path, most_megabytes=20))
    except OSError as error:
        raise InputError(f"{path}: cannot read the scenario: {error.strerror}") from None
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid {'JSON' if is_json else 'TOML'}: {error}") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a key is given twice")
    return dict(pairs)
