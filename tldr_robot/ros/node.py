"""The ROS node: a process of its own, at low priority, so that no amount of traffic can delay a control step."""

import os
import pickle
import select
import signal
import sys
import time
from collections.abc import Callable
from contextlib import closing

import numpy as np

from tldr_robot.dds.idl import encode
from tldr_robot.dds.network import Network
from tldr_robot.dds.participant import Participant
from tldr_robot.errors import InputError
from tldr_robot.hardware.mailbox import Mailbox
from tldr_robot.robot.description import Robot
from tldr_robot.robot.occupancy import Occupancy
from tldr_robot.ros import messages
from tldr_robot.ros.incoming import Listener, worth_decoding
from tldr_robot.ros.outgoing import Describer, occupancy_grid, plan
from tldr_robot.ros.shared import NODE, Step
from tldr_robot.runtime.console import say

_PERIOD = 0.008
_NICENESS = 2  # With much more, a busy computer would starve the node, and the robot would keep stopping.
_REPEAT_PLAN_SECONDS = 1.0  # The plan is not latched, so this is how a viewer that starts late gets it.


class Node:
    """Publishes the steps and routes that the loop posts, and posts the requests that ROS makes."""

    def __init__(
        self,
        network: Network,
        robot: Robot,
        localise: bool,
        grid: Occupancy | None,
        mailboxes: dict[str, Mailbox],
        warn: Callable[[str], object],
    ) -> None:
        self._steps, self._routes, self._requests = (mailboxes[name] for name in ("steps", "routes", "requests"))
        self._listener, self._describer = Listener(localise, warn), Describer(robot)
        self._participant = dds = Participant(network)
        outgoing = messages.OUTGOING | (messages.OUTGOING_WITH_PLACE if grid else {})
        self._writers = {topic: dds.writer(channel) for topic, channel in outgoing.items()}
        self._readers = [(topic, c, dds.reader(c)) for topic, channels in messages.INCOMING.items() for c in channels]
        guids = [reader.guid for *_, reader in self._readers], [writer.guid for writer in self._writers.values()]
        channel, announcement = messages.node_announcement(NODE, dds.guid, *guids, os.environ.get("ROS_DISTRO", ""))
        dds.writer(channel).write(encode(announcement))
        if grid:
            self._writers["/map"].write(encode(occupancy_grid(grid, time.time())))
        self._step_serial = self._route_serial = 0
        self._planned = 0.0
        self._posted: dict[str, tuple] = {}
        self._requests.post(())  # This tells the bridge that the node is up.

    def tick(self, now: float) -> None:
        """Do a bounded amount of work, however much has come. `now` is on the monotonic clock."""
        self._publish_step()
        self._publish_route(now)
        for topic, channel, reader in self._readers:
            for data in worth_decoding(channel.kind, reader.take(channel.depth)):
                self._listener.hear(topic, channel.kind, data, now)
        requests = {method: tuple(request) for method, request in self._listener.requests.items()}
        if requests != self._posted:
            self._posted = requests
            self._requests.post(tuple(requests.items()))

    def close(self) -> None:
        self._participant.close()

    def _publish_step(self) -> None:
        serial, fields = self._steps.newest()
        if serial != self._step_serial:
            self._step_serial, step = serial, Step(*fields)
            self._listener.follow(step)
            for topic, message in self._describer.describe(step, self._listener.owns_map).items():
                if self._writers[topic].matched:
                    self._writers[topic].write(encode(message))

    def _publish_route(self, now: float) -> None:
        serial, fields = self._routes.newest()
        due = serial != self._route_serial or now - self._planned >= _REPEAT_PLAN_SECONDS
        if serial and due and "/plan" in self._writers:
            self._route_serial, self._planned = serial, now
            route = np.frombuffer(fields[0], np.float32).reshape(-1, 2)
            self._writers["/plan"].write(encode(plan(route, time.time())))


def main() -> None:
    """The bridge sends the arguments on stdin, and the node ends when stdin closes, however its parent ends."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # The robot is still to be seen as it lies down.
        signal.signal(number, signal.SIG_IGN)
    os.nice(_NICENESS)  # DDS's threads inherit this.
    network, robot, localise, grid, files = pickle.load(sys.stdin.buffer)
    mailboxes = {name: Mailbox(descriptor) for name, descriptor in files.items()}
    try:
        node = Node(network, robot, localise, grid, mailboxes, lambda text: say(f"Warning: {text}"))
    except InputError as error:
        print(error)
        return
    with closing(node):
        while not select.select([sys.stdin], [], [], _PERIOD)[0]:
            node.tick(time.monotonic())


if __name__ == "__main__":
    main()
