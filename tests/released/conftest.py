import pytest

from tests.released import stored


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """A working folder with copies of what the release stored."""
    monkeypatch.chdir(stored.workspace(tmp_path))
    return tmp_path
