"""One try at getting up and walking on, under the supervisor that `run --get-up` uses."""

import math
from contextlib import closing

from tldr_robot.errors import RunError
from tldr_robot.evaluation.gait import Gait
from tldr_robot.evaluation.outcome import Outcome
from tldr_robot.evaluation.protocol import Episode
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.navigation.navigator import REACHED, Navigator
from tldr_robot.runtime.navigation.pose import TruePose
from tldr_robot.runtime.supervision.get_up import GetUp
from tldr_robot.runtime.supervision.limits import Limits
from tldr_robot.runtime.supervision.supervisor import Supervisor
from tldr_robot.runtime.watch import Inbox, State
from tldr_robot.simulators.registry import open_simulator

_MOST_SECONDS = 60.0


def get_up_and_walk(controller: Controller, episode: Episode) -> Outcome:
    """The robot begins as `episode.disturbance.roll` lays it down. It has `fell` if it ended the try still down.

    Its `seconds` are those until it walked, and its `figures` hold the tries that it took.
    """
    get_up, stood, error = GetUp(controller.bundle), None, None
    with closing(open_simulator(episode.backend, controller.bundle, episode.model)) as simulator:
        simulator.reset(episode.disturbance)
        reading = simulator.read()
        navigator = Navigator(controller, [episode.goal], pose_source=TruePose())
        supervisor, tries = Supervisor(navigator, simulator, Limits(), Inbox(), get_up=get_up), 0
        gap = math.hypot(*episode.goal)
        while not (supervisor.done or supervisor.cause or reading.time > _MOST_SECONDS or (stood and gap <= REACHED)):
            try:
                simulator.send(supervisor.step(reading)[0])
            except RunError as failure:
                error = str(failure)
                break
            reading, tries = simulator.read(), max(tries, get_up.tries)
            gap = navigator.distance if navigator.goal else gap
            stood = stood or (reading.time if supervisor.state is State.WALKING else None)
    reached = bool(stood) and gap <= REACHED and not (supervisor.cause or error)
    return Outcome(
        reached=reached,
        fell=not reached and (not stood or supervisor.state in (State.GETTING_UP, State.DAMPING)),
        seconds=stood or reading.time,
        distance=gap,
        progress=math.hypot(*episode.goal) - gap,
        gait=Gait(),
        error=error,
        figures={"tries": tries},
    )
