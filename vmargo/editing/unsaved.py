"""Keeps a draft's unsaved edits in a hidden file, so that they outlive the program that holds them."""

from __future__ import annotations

import json
import zipfile
import zlib
from pathlib import PurePosixPath

from vmargo.editing.draft import FORMAT_VERSION, STATE_FOLDER, Contents, Draft
from vmargo.formats import disk
from vmargo.formats.archives import open_archive
from vmargo.problems import InputError, refuse

FILE = f"{STATE_FOLDER}/unsaved.zip"
_INDEX = "index.json"


def keep(draft: Draft) -> None:
    """With each file as it was before, by which a change made elsewhere meanwhile is still noticed."""
    path = draft.path(FILE)
    if not draft.edited:
        path.unlink(missing_ok=True)
        return
    with disk.writing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_INDEX, json.dumps({"format_version": FORMAT_VERSION, "files": list(draft.edited)}))
        for side, contents in (("before", draft.unedited), ("after", draft.edited)):
            for number, name in enumerate(draft.edited):
                if (data := contents[name]) is not None:
                    archive.writestr(f"{side}/{number}", data)


def recover(draft: Draft) -> None:
    """Takes up the edits that were kept, if there are any."""
    if not (data := draft.read(FILE)):
        return
    try:
        archive = open_archive(FILE, data)
        index = json.loads(archive.read(_INDEX))
        if index["format_version"] != FORMAT_VERSION:
            raise ValueError("another format")
        if any(part.startswith(".") for name in index["files"] for part in PurePosixPath(name).parts):
            raise ValueError("a hidden file, which no editor opens")
        draft.take_up(*(_side(archive, side, index["files"]) for side in ("before", "after")))
    except (InputError, ValueError, LookupError, TypeError, zipfile.BadZipFile, zlib.error):
        refuse(str(draft.path(FILE)), "holds unsaved edits that cannot be read. Remove it, or move it elsewhere.")


def _side(archive: zipfile.ZipFile, side: str, names: list[str]) -> Contents:
    members = {name: f"{side}/{number}" for number, name in enumerate(names)}
    return {name: archive.read(member) if member in archive.namelist() else None for name, member in members.items()}
