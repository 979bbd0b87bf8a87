"""A whole run in a place, which a peer on loopback locates and sends through a door."""

import math
from contextlib import closing

from tests.loopback import NETWORK
from tests.rooms import swept_place
from tests.ros.samples import estimate, goal
from tldr_robot import paths, run
from tldr_robot.dds.idl import decode, encode
from tldr_robot.dds.participant import Participant
from tldr_robot.navigation.pose import TruePose
from tldr_robot.ros import messages as ros
from tldr_robot.runtime.watch import Inbox, Watcher

GOAL = (4.2, 3.0)


class Peer(Watcher):
    """It stands in for RViz and AMCL. Its poses are the simulator's own."""

    def __init__(self, participant, inbox):
        self._inbox, self._steps, self.heard = inbox, 0, {}
        self._poses = participant.writer(ros.channel("/amcl_pose", ros.PoseWithCovarianceStamped))
        self._goals = participant.writer(ros.channel("/goal_pose", ros.PoseStamped))
        self._readers = {topic: participant.reader(channel) for topic, channel in ros.OUTGOING_WITH_PLACE.items()}

    def observe(self, snapshot):
        self._steps += 1
        if snapshot.reached or snapshot.time > 60:
            self._inbox.stop()
        elif self._steps % 25 == 0:
            self._poses.write(encode(estimate(*TruePose().update(snapshot.reading))))
            if snapshot.goal is None:
                self._goals.write(encode(goal(*GOAL)))
        for topic, reader in self._readers.items():
            for data in reader.take():
                self.heard.setdefault(topic, []).append(decode(ros.OUTGOING_WITH_PLACE[topic].kind, data))


def test_a_goal_from_ros_is_reached_along_a_published_route(tmp_path, a1):
    inbox, place = Inbox(), swept_place(tmp_path, a1)
    with closing(Participant(NETWORK)) as participant:
        peer = Peer(participant, inbox)
        options = {"place": place, "start": (2, 2.6), "pose": "ros", "ros": NETWORK.domain}
        result = run(paths.SHIPPED_BUNDLE, inbox=inbox, watchers=[peer], quiet=True, **options)
    assert result["reached"] == 1 and not result["fell"] and math.dist(result["true_position"], GOAL) < 0.3
    assert (peer.heard["/map"][0].info.width, peer.heard["/map"][0].info.height) == (120, 80)
    route = next(plan.poses for plan in peer.heard["/plan"] if plan.poses)
    at_the_wall = min((pose.pose.position for pose in route), key=lambda point: abs(point.x - 3.05))
    assert 3.1 < at_the_wall.y < 3.7
