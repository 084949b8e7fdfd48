"""Bytes to text, however the file was saved."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from basestation.errors import InputError

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN = "cp1252"
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp936", "cp949", "cp950"]
# Central European letters that the Western page would show as signs, such as £ and ³.
_SIGN_IN_A_WORD = rb"\xa3[a-z\xf3]|[a-z\xf3][\x9d\xb3\xb9\xbf][a-z]"
_SAMPLE_BYTES = 1 << 16
_PADDING = "\x1a\x00"  # DOS's end-of-file mark, and what a logger leaves when it loses power.


class Decoded(NamedTuple):
    text: str
    encoding: str
    guessed: bool
    """Nothing in a file tells code pages apart for certain, so letters outside ASCII may be wrong."""


def read_text_file(path: Path, most_megabytes: int) -> str:
    """Raises OSError too. An endless file is read no further than the limit."""
    with path.open("rb") as file:
        data = file.read((most_megabytes << 20) + 1)
    if len(data) > most_megabytes << 20:
        raise InputError(f"{path}: is over the limit of {most_megabytes} MB")
    return decode_text(data, str(path))


def decode_text(data: bytes, source: str) -> str:
    return decode(data, source).text


def decode(data: bytes, source: str, encoding: str | None = None) -> Decoded:
    """A byte-order mark outranks `encoding`, as it is the file's own word."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    guessed = False
    try:
        name = known or "utf-8"
        text = data.decode(name)
        if encoding:
            # Some of Python's codecs let through half of a surrogate pair, which nothing can then write.
            text.encode()
    except UnicodeDecodeError as error:
        if known:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"{source}, line {line}: not {known} text") from None
        name, guessed = _code_page(data), True
        text = _from_code_page(data, name, source)
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not an encoding; try utf-8, utf-16 or cp1252") from None
    text = text.rstrip(_PADDING)
    if (zero := text.find("\x00")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise InputError(f"{source}, line {line}: holds a zero byte, so it is damaged or is not text")
    # Files that were joined together carry marks in the middle too.
    return Decoded(text.replace("\ufeff", ""), name, guessed)


def _unmarked_utf16(data: bytes) -> str | None:
    """ASCII in UTF-16 has a zero in every other byte, and other text has none."""
    even, odd = data[0:_SAMPLE_BYTES:2].count(0), data[1:_SAMPLE_BYTES:2].count(0)
    if max(even, odd) * 10 < min(len(data), _SAMPLE_BYTES) or min(even, odd) * 4 >= max(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(data: bytes) -> str:
    """Accents stand among ASCII letters, whereas other scripts make whole words of high bytes."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 80) if first else 0
    sample = data[start : start + _SAMPLE_BYTES]
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(len(run) for run in runs if len(run) > 2) * 2 < sum(map(len, runs)):
        return "cp1250" if re.search(_SIGN_IN_A_WORD, sample) else _WESTERN
    from charset_normalizer import from_bytes

    words = dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\x7b\x7d-\xff]*", sample))
    best = from_bytes(b" ".join(words), cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else _WESTERN


def _from_code_page(data: bytes, name: str, source: str) -> str:
    try:
        if name != _WESTERN:
            return data.decode(name)
        # A UTF-8 file that was added to in a Western code page keeps both parts right.
        strays = {
            0xDC00 + byte: bytes([byte]).decode(name, "ignore") or chr(byte) for byte in range(128, 256)
        }
        return data.decode("utf-8", "surrogateescape").translate(strays)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{source}, line {line}: cannot tell the encoding; save the file as UTF-8") from None
