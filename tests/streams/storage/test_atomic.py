import pytest

from streamufl.streams.storage.atomic import remove_drafts, replacing


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    (path := tmp_path / "state").write_bytes(b"old")
    with pytest.raises(OSError, match="full"), replacing(path) as file:
        file.write(b"new")
        raise OSError("the disk is full")
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_and_the_permissions_survive(tmp_path):
    (target := tmp_path / "state").write_bytes(b"old")
    target.chmod(0o600)
    (link := tmp_path / "link").symlink_to(target)
    with replacing(link) as file:
        file.write(b"new")
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == (b"new", 0o600)


def test_only_this_files_drafts_are_removed(tmp_path):
    for name in (".a[1].77.partial", ".b.77.partial", "a[1]"):
        (tmp_path / name).touch()
    remove_drafts(tmp_path / "a[1]")
    assert sorted(path.name for path in tmp_path.iterdir()) == [".b.77.partial", "a[1]"]
