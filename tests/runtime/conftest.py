import pytest

from tldr_robot import Controller
from tldr_robot.sim.backends.registry import open_simulator


@pytest.fixture(scope="session")
def controller():
    return Controller.load("a1-pretrained")


@pytest.fixture
def robot(controller):
    """The shipped policy's robot, standing in MuJoCo."""
    return open_simulator("sim", controller.bundle)
