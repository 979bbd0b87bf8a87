"""A file is replaced whole or not at all, and a killed writer leaves nothing for good."""

import errno
import subprocess
import sys

import pytest

from tldr_robot import files


def test_a_failed_write_keeps_the_old_file_and_names_it(tmp_path):
    (page := tmp_path / "page.html").write_text("good")
    with pytest.raises(files.WriteError, match=r"page\.html: No space"), files.replacing(page) as draft:
        draft.write_text("cut sh")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert page.read_text() == "good" and list(tmp_path.iterdir()) == [page]


def test_a_link_and_the_permissions_survive(tmp_path):
    (real := tmp_path / "real").write_text("old")
    real.chmod(0o600)
    (link := tmp_path / "link").symlink_to(real)
    files.write_text(link, "new φ\r\n")
    assert link.is_symlink() and real.read_bytes() == "new φ\r\n".encode() and real.stat().st_mode & 0o777 == 0o600


def test_a_folder_appears_only_once_it_is_whole(tmp_path):
    with files.replacing(tmp_path / "place") as draft:
        draft.mkdir()
        (draft / "a").write_text("a")
        assert not (tmp_path / "place").exists()
    assert [path.name for path in tmp_path.rglob("*")] == ["place", "a"]


def test_a_killed_writers_draft_is_cleared_and_a_living_ones_is_not(tmp_path):
    program = "import sys; from tldr_robot.files import Path, scratch\nwith scratch(Path(sys.argv[1])): input('!')"
    with subprocess.Popen([sys.executable, "-c", program, tmp_path], stdin=-1, stdout=-1) as writer:
        writer.stdout.read(1)
        files.write_text(tmp_path / "a", "a")
        assert len(list(tmp_path.iterdir())) == 2
        writer.kill()
    files.write_text(tmp_path / "a", "a")
    assert list(tmp_path.iterdir()) == [tmp_path / "a"]
