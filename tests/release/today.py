"""What the frozen tests need to know of how today's product is built. Edit it as that changes."""

import sys
from enum import EnumType
from importlib.metadata import entry_points
from pathlib import Path
from typing import Literal, get_args, get_origin
from unittest.mock import patch

import typer

HERE = Path(__file__).parent
KIT = HERE.parents[1] / "firmware_protocol/c"


def firmware():
    """The compiler's arguments for today's sensor and gateway, behind r1/c/mixed.h."""
    example = [KIT / "example" / name for name in ("sensor.c", "gateway.c", "radio.c", "aes.c")]
    return ["-DBS_DETOURS=1", f"-I{KIT}", f"-I{KIT}/example", HERE / "today.c", *example, *KIT.glob("*.c")]


def commands():
    """Every command and its inputs. Help pages would leave out the aliases, and take a process each."""
    (script,) = entry_points(group="console_scripts", name="basestation")
    with (
        patch.object(typer.Typer, "__call__", autospec=True) as call,
        patch.object(sys, "argv", ["basestation", "status"]),
    ):
        script.load()()
    return dict(_walk("basestation", typer.main.get_command(call.call_args.args[0])))


def _walk(name, command):
    inputs = {}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        described = {
            "takes": _takes(each),
            "required": each.required,
            "repeats": each.multiple or each.nargs == -1,
        }
        spellings = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts
        inputs |= dict.fromkeys([*spellings, *each.secondary_opts], described)
    children = getattr(command, "commands", {})
    if children:
        inputs["subcommand"] = {"takes": "text", "required": command.no_args_is_help, "repeats": False}
    yield name, inputs
    for word, child in children.items():
        yield from _walk(f"{name} {word}", child)


def _takes(parameter):
    if getattr(parameter, "is_flag", False):
        return "switch"
    kind = parameter.type_descriptor.annotation
    if get_origin(kind) is list:
        (kind,) = get_args(kind)
    if get_origin(kind) is Literal:
        return [str(choice) for choice in get_args(kind)]
    if isinstance(kind, EnumType):
        return [str(choice.value) for choice in kind]
    return {int: "integer", float: "number"}.get(kind, "text")
