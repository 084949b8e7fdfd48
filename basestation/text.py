"""Bytes to text, however the file was saved."""

import codecs

from basestation.errors import InputError


def decode_text(data: bytes, source: str) -> str:
    marked_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if marked_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError(f"{source}: byte {error.start} is not {error.encoding} text") from None
