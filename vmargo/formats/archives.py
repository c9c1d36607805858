"""Packed input: zip archives, of which workbooks are one kind, and files packed with xz."""

from __future__ import annotations

import io
import lzma
import zipfile

from vmargo.problems import refuse

MOST_UNPACKED_BYTES = 2 << 30
MOST_EXPANSION = 500
"""Chile's national files expand up to 200 times, and workbooks about 20 times."""
_ALWAYS_ALLOWED_BYTES = 1 << 24


def is_archive(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def open_archive(label: str, data: bytes) -> zipfile.ZipFile:
    """Refuses one that is damaged, or that would expand without measure."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        refuse(label, "is damaged, or is not a zip archive. Save it again.")
    _check_expansion(label, len(data), sum(member.file_size for member in archive.infolist()))
    return archive


def unpacked_xz(file: str, data: bytes) -> bytes:
    """Stops at the limit, so that a small file which expands without measure costs little."""
    try:
        with lzma.open(io.BytesIO(data)) as packed:
            content = packed.read(_most_bytes(len(data)) + 1)
    except (lzma.LZMAError, EOFError) as error:
        refuse(file, f"cannot be unpacked ({error}). Copy it again, or give it unpacked.")
    _check_expansion(file, len(data), len(content))
    return content


def _most_bytes(packed_bytes: int) -> int:
    return min(MOST_UNPACKED_BYTES, MOST_EXPANSION * packed_bytes + _ALWAYS_ALLOWED_BYTES)


def _check_expansion(label: str, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > _most_bytes(packed_bytes):
        limit = f"{MOST_UNPACKED_BYTES >> 30} GiB or {MOST_EXPANSION} times its size"
        refuse(label, f"expands past the limit of {limit}. Check that it is the right file, and give it unpacked.")
