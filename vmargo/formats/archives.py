"""Zip archives, of which workbooks are one kind."""

from __future__ import annotations

import io
import zipfile

from vmargo.problems import refuse

MOST_ARCHIVE_BYTES = 2 << 30
MOST_EXPANSION = 500


def is_archive(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def open_archive(label: str, data: bytes) -> zipfile.ZipFile:
    """Refuses one that is damaged, or that would expand without measure."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        refuse(label, "is damaged, or is not a zip archive. Save it again.")
    most_bytes = min(MOST_ARCHIVE_BYTES, MOST_EXPANSION * len(data) + (1 << 24))
    if sum(member.file_size for member in archive.infolist()) > most_bytes:
        limit = f"{MOST_ARCHIVE_BYTES >> 30} GiB or {MOST_EXPANSION} times"
        refuse(label, f"expands past the limit of {limit}. Give plain files.")
    return archive
