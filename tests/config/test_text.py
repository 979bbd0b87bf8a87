import pytest
from hypothesis import given
from hypothesis import strategies as st

from tldr_robot.config.text import UNREADABLE, read_text
from tldr_robot.errors import InputError


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "f"
    return lambda data: (path.write_bytes(data), read_text(path))[1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@given(lines=st.lists(st.text("abc 12:é°犬🐕"), min_size=1), end=st.sampled_from(["\n", "\r\n"]))
def test_a_marked_file_gives_its_text(read, encoding, lines, end):
    assert read(("\ufeff" + end.join(lines)).encode(encoding)) == "\n".join(lines)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_an_unmarked_file_gives_its_text(read, encoding):
    assert read("name: café\rx: \u22121\r".encode(encoding)) == "name: café\nx: -1\n"
    assert read("1.5,0,90°\n".encode(encoding)) == "1.5,0,90°\n"


def test_a_code_page_is_not_guessed(read):
    assert read("café;1".encode("cp1252")) == f"caf{UNREADABLE};1"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04\x14\0\0\0abc", "as CSV"),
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
