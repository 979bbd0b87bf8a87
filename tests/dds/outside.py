"""Run in a new network namespace: whether what a second namespace sends has any effect here. It prints JSON.

A peer in the second namespace speaks on its own loopback. A forwarder, like one that a container has, carries its
packets here and the answers back. At first it delivers the peer's messages over a virtual cable, and then on our
loopback, which shows that they are good ones. Discovery always comes on loopback: Cyclone ignores it on a cable.
"""

import ctypes
import json
import os
import select
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager

from tests.loopback import eventually
from tests.ros.samples import goal
from tldr_robot.dds.idl import encode
from tldr_robot.dds.network import Network
from tldr_robot.dds.participant import Participant
from tldr_robot.hardware.driver import find_driver
from tldr_robot.hardware.go2 import topics
from tldr_robot.hardware.messages import MotorCommand
from tldr_robot.robot.description import load_robot
from tldr_robot.ros import messages as ros
from tldr_robot.ros.bridge import RosBridge
from tldr_robot.runtime.watch import Inbox, Snapshot, State

HERE, THERE, LOOPBACK = "192.0.2.1", "192.0.2.2", "127.0.0.1"
DOMAIN, CLONE_NEWNET = 5, 0x40000000
OURS, PEERS = (
    (8660, 8661),
    (8662, 8663),
)  # Each participant has one for discovery, and one for messages.
LIBC = ctypes.CDLL(None)


def ip(*commands):
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)


def udp(host, port=0):
    made = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    made.bind((host, port))
    return made


def second_namespace():
    """A context manager for being in it."""
    ours = os.open("/proc/self/ns/net", os.O_RDONLY)
    assert LIBC.unshare(CLONE_NEWNET) == 0
    theirs = os.open("/proc/self/ns/net", os.O_RDONLY)
    ip(f"link add there type veth peer name here netns /proc/{os.getpid()}/fd/{ours}", "link set lo up")
    ip(f"addr add {THERE}/24 dev there", "link set there up")
    assert LIBC.setns(ours, CLONE_NEWNET) == 0
    ip("link set lo up", f"addr add {HERE}/24 dev here", "link set here up")

    @contextmanager
    def there():
        assert LIBC.setns(theirs, CLONE_NEWNET) == 0
        yield
        assert LIBC.setns(ours, CLONE_NEWNET) == 0

    return there


def peer(kind, interface="lo"):
    command = topics.COMMANDS, find_driver("go2").encode_command(MotorCommand())
    channel, data = command if kind == "go2" else (ros.channel("/goal_pose", ros.PoseStamped), encode(goal(1, 2)))
    for _ in range(120):  # Each new participant announces itself at once.
        with closing(Participant(Network(DOMAIN, interface))) as dds:
            writer = dds.writer(channel)
            for _ in range(20):
                writer.write(data)
                time.sleep(0.05)
        print(flush=True)


def over_dds(kind, heard, there):
    near, sockets = udp(LOOPBACK), {udp(LOOPBACK, port): port for port in PEERS}
    with there():
        cable, far = udp(THERE), udp(LOOPBACK)
        sockets |= {udp(LOOPBACK, port): port for port in OURS}
        other = subprocess.Popen([sys.executable, "-m", __spec__.name, "peer", kind], stdout=subprocess.PIPE, bufsize=0)

    def forward(sender, host, lives):
        while lives and not heard():
            for ready in select.select([*sockets, other.stdout], [], [], 0.02)[0]:
                if ready is other.stdout:
                    lives -= len(ready.read(1)) or lives
                elif sockets[ready] == OURS[0]:
                    near.sendto(ready.recv(65536), (LOOPBACK, sockets[ready]))
                elif sockets[ready] == OURS[1]:
                    sender.sendto(ready.recv(65536), (host, sockets[ready]))
                else:
                    far.sendto(ready.recv(65536), (LOOPBACK, sockets[ready]))
        return bool(lives)

    try:
        return {"cable": forward(cable, HERE, 3), "loopback": forward(near, LOOPBACK, 30)}
    finally:
        other.kill()
        other.wait()


def over_udp(end, there):
    port, heard = int(end.address.rpartition(":")[2]), {}
    with there():
        cable = udp(THERE)
    for name, sender, host in [("cable", cable, HERE), ("loopback", udp(LOOPBACK), LOOPBACK)]:
        sender.sendto(b"hello", (host, port))
        select.select(end.descriptors(), [], [], 0.3)
        heard[name] = bool(list(end.receive()))
    return heard


def on_a_named_interface(there):
    with there():
        other = subprocess.Popen([sys.executable, "-m", __spec__.name, "peer", "go2", "there"], stdout=subprocess.PIPE)
    try:
        with closing(Participant(Network(DOMAIN, "here"))) as dds:
            return {"cable": bool(eventually(dds.reader(topics.COMMANDS).take))}
    finally:
        other.kill()
        other.wait()


class Noting(Inbox):
    heard = False

    def go_to(self, *goal):
        self.heard = True


def main(kind):
    there, a1 = second_namespace(), find_driver("a1")
    if kind == "named":
        return on_a_named_interface(there)
    if kind == "udp":
        ends = {"emulator": a1.listen(0), "link": a1.connect(f"{LOOPBACK}:8007", 0)}
        ends["link on the cable"] = a1.connect(f"{THERE}:8007", 0)
        return {name: over_udp(end, there) for name, end in ends.items()}
    if kind == "go2":
        with closing(find_driver("go2").listen(DOMAIN)) as end:
            return over_dds(kind, lambda: list(end.receive()), there)
    inbox, network = Noting(), Network(DOMAIN)
    with closing(RosBridge(load_robot("a1"), inbox, network)) as bridge:
        return over_dds(kind, lambda: bridge.observe(Snapshot(0, State.READY, None, None)) or inbox.heard, there)


if __name__ == "__main__":
    print(json.dumps(peer(*sys.argv[2:]) if sys.argv[1] == "peer" else main(sys.argv[1])))
