import errno
import itertools
import json
import os
import zipfile
from pathlib import Path

import pytest

from tests.support import posix_only
from vmargo.editing import unsaved
from vmargo.editing.draft import Draft
from vmargo.problems import InputError


@pytest.fixture
def draft(tmp_path):
    (tmp_path / "open/case").mkdir(parents=True)
    for name in "AB":
        (tmp_path / "open/case" / name).write_text(name)
    return Draft(tmp_path / "open")


def on_disk(draft):
    return {file.name: file.read_text() for file in (draft.root / "case").iterdir()}


def test_edits_are_seen_by_check_and_undone_one_by_one(draft):
    draft.change({"case/A": b"1", "case/C": b"new"})
    draft.change({"case/A": b"2", "case/B": None})
    assert draft.folder("case").files == ["A", "C"] and draft.folder("case").read("A") == b"2"
    draft.undo()
    assert draft.edited == {"case/A": b"1", "case/C": b"new"} and on_disk(draft) == {"A": "A", "B": "B"}
    draft.change({"case/A": b"A"})
    assert list(draft.edited) == ["case/C"]


def test_keystrokes_are_undone_together(draft):
    draft.change({"case/B": b"kept"})
    for count in range(99):
        draft.change({"case/A": b"x" * count}, series=1)
    draft.undo()
    assert draft.edited == {"case/B": b"kept"}


@posix_only
def test_saves_are_undone_even_after_a_restart(draft):
    (draft.root / "case/A").chmod(0o640)
    for contents in ({"case/A": b"1", "case/B": None, "case/C": b"new"}, {"case/A": b"2"}):
        draft.change(contents)
        draft.save()
    assert on_disk(draft) == {"A": "2", "C": "new"} and (draft.root / "case/A").stat().st_mode & 0o777 == 0o640
    Draft(draft.root).undo_save()
    assert on_disk(draft) == {"A": "1", "C": "new"}
    Draft(draft.root).undo_save()
    assert on_disk(draft) == {"A": "A", "B": "B"} and not draft.last_save()


def test_a_change_made_outside_is_never_overwritten(draft):
    draft.change({"case/A": b"ours", "case/B": b"ours"})
    (draft.root / "case/B").write_text("theirs")
    with pytest.raises(InputError, match="case/B: was changed by another program"):
        draft.save()
    assert on_disk(draft) == {"A": "A", "B": "theirs"}
    draft.discard(["case/B"])
    with pytest.raises(InputError, match="has changed since it was shown"):
        draft.change({"case/B": b"from a stale grid"}, seen={"case/B": b"B"})
    draft.save()
    (draft.root / "case/A").write_text("theirs")
    with pytest.raises(InputError, match="the save was not undone"):
        draft.undo_save()
    assert on_disk(draft) == {"A": "theirs", "B": "theirs"}


def test_a_save_that_fails_half_way_changes_nothing(draft, monkeypatch):
    def replace(source, target, real=Path.replace):
        if target.name == "B":
            raise OSError("held by Excel")
        real(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    draft.change({"case/A": b"1", "case/B": b"2"})
    with pytest.raises(OSError, match="held by Excel"):
        draft.save()
    assert on_disk(draft) == {"A": "A", "B": "B"} and len(draft.edited) == 2


@pytest.mark.parametrize("name", ["../secret", "case/../../secret", "case/link", "{outside}"])
@posix_only
def test_nothing_outside_is_read_or_written(draft, tmp_path, name):
    (secret := tmp_path / "secret").write_text("kept")
    (draft.root / "case/link").symlink_to(secret)
    for action in (draft.read, lambda name: draft.change({name: b"lost"})):
        with pytest.raises(InputError, match="is outside"):
            action(name.format(outside=secret))
    assert secret.read_text() == "kept" and not draft.edited


def test_unsaved_edits_are_kept_and_still_notice_a_change_made_outside(tmp_path):
    for name in "abc":
        (tmp_path / name).write_bytes(b"old")
    (draft := Draft(tmp_path)).change({"a": b"new", "b": None, "c": b"same", "d": b""})
    unsaved.keep(draft)
    (tmp_path / "a").write_bytes(b"theirs")
    (tmp_path / "c").write_bytes(b"same")
    unsaved.recover(later := Draft(tmp_path))
    assert later.edited == {"a": b"new", "b": None, "d": b""} and later.conflicts() == ["a"]
    later.discard([*later.edited])
    unsaved.keep(later)
    assert not (tmp_path / unsaved.FILE).exists()


@pytest.mark.parametrize("name", ["../outside", ".git/config", "/absolute", None])
def test_kept_edits_of_other_places_are_refused(tmp_path, name):
    (path := tmp_path / unsaved.FILE).parent.mkdir()
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("index.json", json.dumps({"format_version": 1, "files": [name]}))
        archive.writestr("after/0", "planted")
    with pytest.raises(InputError, match="holds unsaved edits that cannot be read"):
        unsaved.recover(Draft(tmp_path))


@pytest.mark.parametrize("room", range(5))
def test_a_save_on_a_full_disk_leaves_the_one_before_to_be_undone(draft, monkeypatch, room):
    """The disk has room for some files. A save of two takes five: their copies, its record, and themselves."""
    draft.change({"case/A": b"1"})
    draft.save()
    draft.change({"case/A": b"2", "case/B": b"2"})
    written = itertools.count()

    def fsync(_):
        if next(written) >= room:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", fsync)
        draft.save()
    assert on_disk(draft) == {"A": "1", "B": "B"} and len(draft.edited) == 2
    Draft(draft.root).undo_save()
    assert on_disk(draft) == {"A": "A", "B": "B"}
