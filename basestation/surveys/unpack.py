"""Compressed files, opened no further than the limit on size."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from basestation.errors import InputError
from basestation.surveys.limits import check_bytes
from basestation.surveys.report import Report, listed

ZIP = b"PK\x03\x04"
MOST_LAYERS = 2
MOST_ZIP_ENTRIES = 10_000
_CHUNK_BYTES = 1 << 20
_STREAMS: dict[bytes, tuple[str, Callable[[io.BytesIO], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
    **{b"BZh%d1AY&SY" % level: ("bzip2", bz2.open) for level in range(1, 10)},
}
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as .xlsx or CSV",
    b"%PDF-": "a PDF document; save the table as .xlsx or CSV",
    b"SQLite format 3": "an SQLite database; export the table as CSV",
}
# zipfile raises RuntimeError for a password and NotImplementedError for a method that it lacks.
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpack(data: bytes, source: str, report: Report) -> bytes:
    """The file inside any compression. A workbook stays a zip, once its size has been checked."""
    check_bytes(len(data), source)
    for _ in range(MOST_LAYERS + 1):
        try:
            layer = _open_layer(data, source)
        except _DAMAGE as error:
            raise InputError(f"{source}: cannot be unpacked; is it cut short or damaged? ({error})") from None
        if layer is None:
            return data
        kind, data = layer
        report.notes.append(f"Unpacked from {kind}.")
    raise InputError(f"{source}: is over the limit of {MOST_LAYERS} layers of compression")


def _open_layer(data: bytes, source: str) -> tuple[str, bytes] | None:
    for start, what in _NOT_READ.items():
        if data.startswith(start):
            raise InputError(f"{source}: is {what}")
    for start, (kind, open_stream) in _STREAMS.items():
        if data.startswith(start):
            return kind, _read(open_stream(io.BytesIO(data)), source)
    return _open_zip(data, source) if data.startswith(ZIP) else None


def _open_zip(data: bytes, source: str) -> tuple[str, bytes] | None:
    if data.count(b"PK\x01\x02") > MOST_ZIP_ENTRIES:
        raise InputError(f"{source}: is over the limit of {MOST_ZIP_ENTRIES:,} files in a zip")
    archive = zipfile.ZipFile(io.BytesIO(data))
    entries = archive.infolist()
    # zipfile gives no more than an entry's declared size, but only inflates deflate bit by bit.
    check_bytes(sum(entry.file_size for entry in entries), source)
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise InputError(f"{source}: is a zip with a method other than deflate; unpack it first")
    names = [
        entry.filename
        for entry in entries
        if not entry.is_dir()
        and not entry.filename.startswith("__MACOSX/")
        and ".DS_Store" not in entry.filename
    ]
    if "[Content_Types].xml" in names:
        for name in names:
            # Reading it here finds a false size before openpyxl inflates it in one go.
            part = _read(archive.open(name), source)
            if any("<!ENTITY".encode(encoding) in part for encoding in ("ascii", "utf-16-le", "utf-16-be")):
                raise InputError(f"{source}: defines XML entities, which no workbook needs")
        return None
    if "content.xml" in names:
        raise InputError(f"{source}: is an OpenDocument file; save it as .xlsx or CSV")
    if len(names) != 1:
        raise InputError(f"{source}: is a zip of {listed(names) or 'nothing'}; unpack it and give one file")
    return "zip", _read(archive.open(names[0]), source)


def _read(stream: Any, source: str) -> bytes:
    unpacked = io.BytesIO()
    with stream:
        while chunk := stream.read(_CHUNK_BYTES):
            unpacked.write(chunk)
            check_bytes(unpacked.tell(), source)
    return unpacked.getvalue()
