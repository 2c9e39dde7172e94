"""Compressed files, unpacked no further than the limit on bytes."""

import gzip
import io
import lzma
import zipfile
import zlib

from thiele.base.effort import PYTHON_STEP, expect
from thiele.base.errors import InvalidInput, TooLarge
from thiele.base.limits import MAX_BYTES
from thiele.formats.unread import refuse_unread_zip

_GZIP, _ZIP, _OLE = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_BROKEN = (
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)


def unpacked(data: bytes, filename: str) -> tuple[bytes, str]:
    """The content and the name of the file inside a gzip file, or inside a zip that holds one file.

    Any other file is returned as it is.
    """
    is_packed = data.startswith((_GZIP, _ZIP, _OLE))
    expect(MAX_BYTES if is_packed else PYTHON_STEP * len(data))
    try:
        if data.startswith(_GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
            filename = filename.removesuffix(".gz")
        elif data.startswith(_ZIP) and not is_workbook(data):
            archive = zipfile.ZipFile(io.BytesIO(data))
            inside = [
                i
                for i in archive.infolist()
                if not i.is_dir() and not i.filename.startswith("__MACOSX")
            ]
            refuse_unread_zip([i.filename for i in inside])
            if len(inside) != 1:
                raise InvalidInput(
                    f"the zip holds {len(inside)} files; send the one with the ballots"
                )
            # Only these two methods decompress in bounded steps.
            if inside[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InvalidInput("the zip uses an unusual compression; unpack it first")
            data, filename = archive.open(inside[0]).read(MAX_BYTES + 1), inside[0].filename
    except InvalidInput:
        raise
    except _BROKEN:
        raise InvalidInput("the compressed file is broken, encrypted or cut off") from None
    if len(data) > MAX_BYTES:
        raise TooLarge(f"the file holds more than the limit of {MAX_BYTES // 2**20} MB")
    return data, filename


def is_workbook(data: bytes) -> str | None:
    """The workbook's format, or None if the file is no workbook."""
    if data.startswith(_OLE):
        return "xls"
    if not data.startswith(_ZIP):
        return None
    try:
        parts = {
            part.filename: part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()
        }
    except _BROKEN:
        raise InvalidInput("the workbook or zip is broken or cut off") from None
    if sum(parts.values()) > MAX_BYTES:
        raise TooLarge(f"unpacked, the file holds more than the limit of {MAX_BYTES // 2**20} MB")
    if "content.xml" in parts:
        return "ods"
    return "xlsx" if any(name.startswith("xl/") for name in parts) else None
