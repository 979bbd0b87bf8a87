import signal
from pathlib import Path

import pytest
from hypothesis import settings

from tldr_robot.robot.description import load_robot

settings.register_profile("seeded", derandomize=True, max_examples=50, deadline=None, database=None)
settings.load_profile("seeded")
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # Some tests send it, and `nohup` would have it ignored.


@pytest.fixture(scope="session")
def a1():
    return load_robot("a1")


@pytest.fixture(scope="session")
def shared():
    """Reference data that is kept beside the checkout, not in it."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the reference data in ../shared")
    return folder
