import pytest

pytest.importorskip("cyclonedds")
