import pytest
from hypothesis import given
from hypothesis import strategies as st

from tldr_robot.config.text import UNREADABLE, decode, read_text
from tldr_robot.errors import InputError


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@given(lines=st.lists(st.text("abc 12:é犬🐕"), min_size=1), end=st.sampled_from(["\n", "\r\n"]))
def test_a_marked_file_gives_its_text(encoding, lines, end):
    assert decode(("\ufeff" + end.join(lines)).encode(encoding), "f") == "\n".join(lines)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_an_unmarked_file_gives_its_text(encoding):
    assert decode("name: café\rx: \u22121\r".encode(encoding), "f") == "name: café\nx: -1\n"


def test_a_code_page_is_not_guessed():
    assert decode("café;1".encode("cp1252"), "f") == f"caf{UNREADABLE};1"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04abc", "as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDRabcdefgh", "not a text"),
        (b"a" * 2001, "2 kB"),
    ],
)
def test_what_is_not_a_small_text_file_is_refused(tmp_path, data, cause):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "f", limit=2000)


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path, tmp_path / "none"):
        with pytest.raises(InputError, match="Cannot read"):
            read_text(path)
