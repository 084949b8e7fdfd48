"""The files that commands write: whole or not at all, and never over what they read."""

import importlib.util
import os
import secrets
import shutil
import sys
from pathlib import Path

from basestation.cli.printing import safe
from basestation.errors import InputError, UserError

STANDARD_STREAM = Path("-")
# Endings that promise a format. Any other, such as .txt, promises nothing.
_FORMATS = (
    "csv tsv json jsonl netjson geojson graphml xml dot gv gml gexf kml yaml yml toml html "
    "xls xlsx ods parquet svg png jpg jpeg pdf gz bz2 xz zip"
)


def check_output(path: Path | None, *inputs: Path | None, flag: str = "--out") -> None:
    """Fail now, rather than after the work."""
    if path is None or path == STANDARD_STREAM:
        return
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; {flag} needs the name of a file")
        check_not_an_input(path, *inputs, flag=flag)
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: cannot be written: Permission denied")
        if not _is_stream(path):
            trial = _beside(path)
            trial.touch(exist_ok=False)
            trial.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def check_can_plot() -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise UserError(
            "plots need matplotlib, which is in the `plot` extra: pip install 'basestation[plot]'"
        )


def format_named(path: Path | None, *written: str) -> str:
    """Which of the formats that can be `written` the name asks for; the first, if it asks for none."""
    ending = path.suffix.lower().lstrip(".") if path else ""
    if ending in _FORMATS.split() and ending not in written:
        endings = " or ".join(f".{each}" for each in written)
        raise InputError(f"{path}: this command does not write .{ending} files; end the name in {endings}")
    return ending if ending in written else written[0]


def check_not_an_input(path: Path | None, *inputs: Path | None, flag: str = "--out") -> None:
    if path and path.is_file() and any(each and each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path}: is also an input; give {flag} another name")


def write_output(path: Path | None, content: str | bytes) -> None:
    """To standard output if there is no path, or it is `-`. Text is UTF-8."""
    data = content.encode() if isinstance(content, str) else content
    if path is None or path == STANDARD_STREAM:
        if isinstance(content, str) and sys.stdout.isatty():
            data = "\n".join(map(safe, content.replace("\r\n", "\n").split("\n"))).encode()
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
        return
    try:
        if _is_stream(path):
            with path.open("ab") as stream:
                stream.write(data)
        else:
            _replace(path, data)
    except OSError as error:
        raise UserError(f"{path}: cannot be written: {error.strerror}") from None


def _is_stream(path: Path) -> bool:
    """Such as a pipe or /dev/stdout, which must be written into and not replaced."""
    return path.exists() and (not path.is_file() or path.parent in (Path("/dev"), Path("/dev/fd")))


def _beside(path: Path) -> Path:
    return Path(os.path.realpath(path)).with_name(f".basestation-{secrets.token_hex(4)}.tmp")


def _replace(path: Path, data: bytes) -> None:
    draft = _beside(path)
    try:
        with draft.open("xb") as file:
            if path.exists():
                shutil.copymode(path, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(os.path.realpath(path))
    finally:
        draft.unlink(missing_ok=True)
