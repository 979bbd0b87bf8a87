"""The ROS node: a process of its own, at low priority, so that no amount of traffic can delay a control step."""

import os
import pickle
import select
import signal
import sys
import time
from contextlib import closing

import numpy as np

from tldr_robot.dds.idl import encode, type_name
from tldr_robot.dds.network import Network
from tldr_robot.dds.participant import Channel, Participant, Writer
from tldr_robot.errors import InputError
from tldr_robot.hardware.mailbox import Mailbox
from tldr_robot.robot.description import Robot
from tldr_robot.robot.occupancy import Occupancy
from tldr_robot.ros import messages
from tldr_robot.ros.incoming import Listener, worth_decoding
from tldr_robot.ros.outgoing import Describer, description, occupancy_grid, plan
from tldr_robot.ros.shared import NODE, Step
from tldr_robot.runtime.console import say

_PERIOD = 0.008
_NICENESS = 2  # With much more, a busy computer would starve the node, and the robot would keep stopping.
_REPEAT_PLAN_SECONDS = 1.0  # The plan is not latched, so this is how a viewer that starts late gets it.
_DISCOVERY_SECONDS = 2.0  # Other nodes are given this long to show that /map or /plan is theirs.


class Node:
    """Publishes the steps and routes that the loop posts, and posts the requests that ROS makes."""

    def __init__(self, network: Network, robot: Robot, localise: bool, grid: Occupancy | None, files: list[int]):
        self._steps, self._routes, self._statuses, self._requests = map(Mailbox, files)
        self._listener, self._describer = Listener(localise, lambda text: say(f"Warning: {text}")), Describer(robot)
        self._dds = dds = Participant(network, messages.FOR_FAST_DDS)
        self._writers = {topic: dds.writer(channel) for topic, channel in messages.OUTGOING.items()}
        self._readers = {channel: dds.reader(channel) for channel in (*messages.INCOMING, messages.VELOCITIES[0])}
        self._shared: dict[Channel, bytes | None] = {messages.DESCRIPTION: encode(description(robot))}
        if grid:
            self._shared[messages.OUTGOING_WITH_PLACE["/map"]] = encode(occupancy_grid(grid, time.time()))
            self._shared[messages.OUTGOING_WITH_PLACE["/plan"]] = None
        self._announcer: Writer | None = None
        self._announced: tuple = ()
        self._step_serial = self._route_serial = self._status_serial = 0
        self._planned = self._began = time.monotonic()

    def tick(self, now: float) -> None:
        """Do a bounded amount of work, however much has come. `now` is on the monotonic clock."""
        published = self._dds.published()
        theirs = {topic for topic, _ in published}
        self._listener.nav2 = messages.NAV2 in theirs
        self._choose_velocity(published)
        self._choose_names(theirs, now)
        self._publish_route(now)
        self._announce()
        self._publish_statuses()
        self._publish_step()
        before = dict(self._listener.requests)
        for channel, reader in self._readers.items():
            for data in worth_decoding(channel.kind, reader.take(channel.depth)):
                self._listener.hear(channel.topic.removeprefix("rt"), channel.kind, data, now)
        if self._listener.requests != before:
            self._requests.post(tuple(sorted(map(tuple, self._listener.requests.values()))))

    def close(self) -> None:
        self._publish_statuses()
        self._dds.close()

    def _choose_velocity(self, published: set[tuple[str, str]]) -> None:
        """Read the type that is being published. ROS's tools refuse a topic that has two."""
        offered = [channel for channel in messages.VELOCITIES if (channel.topic, type_name(channel.kind)) in published]
        (current,) = set(messages.VELOCITIES) & set(self._readers)
        if offered and current not in offered:
            self._readers.pop(current).close()
            self._readers[offered[0]] = self._dds.reader(offered[0])
        elif len(offered) > 1:
            self._listener.say("types", f"/cmd_vel has two types, and only {current.kind.__name__} is obeyed.")

    def _choose_names(self, theirs: set[str], now: float) -> None:
        """The description, the map and the plan have names of our own, and the usual ones while those are free."""
        for channel, latched in self._shared.items():
            usual = channel.topic.removeprefix("rt")
            free = channel.topic not in theirs and now - self._began > _DISCOVERY_SECONDS
            for topic, wanted in {f"/{NODE}{usual}": True, usual: free}.items():
                if wanted and topic not in self._writers:
                    self._writers[topic] = self._dds.writer(channel._replace(topic=f"rt{topic}"))
                    if latched:
                        self._writers[topic].write(latched)
                elif not wanted and topic in self._writers:
                    self._writers.pop(topic).close()

    def _announce(self) -> None:
        guids = [reader.guid for reader in self._readers.values()], [writer.guid for writer in self._writers.values()]
        if guids != self._announced:
            channel, message = messages.node_announcement(NODE, self._dds.guid, *guids, os.getenv("ROS_DISTRO", ""))
            self._announced, self._announcer = guids, self._announcer or self._dds.writer(channel)
            self._announcer.write(encode(message))

    def _publish_step(self) -> None:
        serial, fields = self._steps.newest()
        if serial != self._step_serial:
            self._step_serial, step = serial, Step(*fields)
            self._listener.follow(step)
            for topic, message in self._describer.describe(step, self._listener.owns_map).items():
                if self._writers[topic].matched:
                    self._writers[topic].write(encode(message))

    def _publish_statuses(self) -> None:
        for serial, text in self._statuses.newest()[1] or ():
            if serial > self._status_serial:
                self._status_serial = serial
                self._writers[messages.STATUS].write(encode(messages.String(text)))

    def _publish_route(self, now: float) -> None:
        serial, fields = self._routes.newest()
        if serial and (serial != self._route_serial or now - self._planned >= _REPEAT_PLAN_SECONDS):
            self._route_serial, self._planned = serial, now
            data = encode(plan(np.frombuffer(fields[0], np.float32).reshape(-1, 2), time.time()))
            for topic in {"/plan", f"/{NODE}/plan"} & set(self._writers):
                self._writers[topic].write(data)


def main() -> None:
    """The bridge sends the arguments on stdin, and the node ends when stdin closes, however its parent ends."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # The robot is still to be seen as it lies down.
        signal.signal(number, signal.SIG_IGN)
    os.nice(_NICENESS)  # DDS's threads inherit this.
    try:
        node = Node(*pickle.load(sys.stdin.buffer))
    except InputError as error:
        print(error)
        return
    print(flush=True)  # An empty line tells the bridge that the node is up.
    with closing(node):
        while not select.select([sys.stdin], [], [], _PERIOD)[0]:
            node.tick(time.monotonic())


if __name__ == "__main__":
    main()
