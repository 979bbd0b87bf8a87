"""The live view, against servers that these tests start on loopback."""

import http.client
import json
import re
import signal
import subprocess
import sys
import time
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest

from tests.browser import chromium_page
from tldr_robot import paths
from tldr_robot.errors import RunError
from tldr_robot.navigation.pose import Goal
from tldr_robot.robot.drawing import Drawing
from tldr_robot.robot.frames import heading_quaternion, rotation_matrix
from tldr_robot.robot.reading import Reading
from tldr_robot.robot.scene import Scene
from tldr_robot.robot.solids import Solid
from tldr_robot.runtime.backend import Command
from tldr_robot.runtime.watch import Event, Inbox, Snapshot, State
from tldr_robot.viewer.watcher import Frame, Viewer

viser = pytest.importorskip("viser")

from websockets.exceptions import InvalidStatus  # noqa: E402
from websockets.sync.client import connect  # noqa: E402

from tldr_robot.viewer.panel import metres_left  # noqa: E402
from tldr_robot.viewer.pointer import ground_point  # noqa: E402
from tldr_robot.viewer.server import PrivateServer  # noqa: E402
from tldr_robot.viewer.stage import Stage  # noqa: E402

PATIENCE = 120


def snapshot(robot, state=State.READY, **fields):
    zero = np.zeros(12)
    reading = Reading(0, heading_quaternion(2.0), np.zeros(3), np.zeros(3), robot.home_pose, zero, zero, np.zeros(4))
    return Snapshot(0, state, reading, Command(zero, zero, zero), **fields)


def eventually(get):
    deadline = time.monotonic() + PATIENCE
    while not (found := get()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def socket_to(url, origin):
    return connect(
        url.replace("http", "ws", 1),
        origin=origin,
        subprotocols=[f"viser-v{viser.__version__}"],
        proxy=None,
        max_queue=None,
    )


def get(url, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    connection.request("GET", path, headers=headers)
    with connection.getresponse() as response:
        response.read()
    connection.close()
    return response


@pytest.fixture(scope="module")
def server():
    server = PrivateServer()
    yield server
    server.stop()


def test_it_listens_on_loopback_only(server):
    listening = [c.laddr for c in psutil.Process().net_connections("tcp") if c.status == psutil.CONN_LISTEN]
    assert [address.ip for address in listening if address.port == server.get_port()] == ["127.0.0.1"]


def test_only_its_own_page_may_open_the_websocket(server):
    home = server.url.rpartition("/")[0]
    with socket_to(server.url, home) as socket:
        assert socket.recv(PATIENCE)
    others = [(server.url, origin) for origin in ("http://other.example", "http://127.0.0.1:1", "null", None)]
    for url, origin in [*others, (home, home), (f"{home}/guess", home)]:
        with pytest.raises(InvalidStatus, match="403"), socket_to(url, origin):
            pass


def test_the_page_cannot_be_framed_renamed_or_pointed_elsewhere(server):
    _, host, path, *_ = urlsplit(server.url)
    assert "frame-ancestors 'none'" in get(server.url, path).headers["Content-Security-Policy"]
    assert get(server.url, f"{path}?websocket=ws://{host}{path}").status == 200  # a reload
    assert get(server.url, path, Host=f"other.example:{server.get_port()}").status == 403
    assert get(server.url, f"{path}?websocket=ws://127.0.0.1:1").status == 403
    assert get(server.url, "/").status == 403


def test_a_viser_that_gets_past_the_guard_is_stopped(monkeypatch):
    import websockets
    from websockets.asyncio import server as real

    bound_early = SimpleNamespace(asyncio=SimpleNamespace(server=SimpleNamespace(**vars(real))))
    bound_early.exceptions, bound_early.datastructures = websockets.exceptions, websockets.datastructures
    monkeypatch.setattr("viser.infra._infra.websockets", bound_early)

    def ports():
        return {c.laddr.port for c in psutil.Process().net_connections("tcp") if c.status == psutil.CONN_LISTEN}

    before = ports()
    with pytest.raises(RunError, match="cannot be closed to other sites"):
        PrivateServer()
    eventually(lambda: ports() <= before)


def test_a_click_is_the_first_surface_that_its_ray_meets_if_that_is_ground(a1):
    wall, platform = Solid("box", (0.002, 2, 0.5), (5, 0, 0.5)), Solid("box", (1, 1, 0.15), (2, 0, 0.15))
    drawing = Drawing(a1, Scene([wall, platform, Solid("box", (1, 1, 0.02), (-2, 0, 0.7))]))

    def seen(origin, direction):
        point = ground_point(np.array(origin, float), np.array(direction, float), drawing)
        return None if point is None else pytest.approx(point.tolist())

    assert seen((1, 4, 3), (0.5, -1, -1.5)) == [2, 2, 0] and seen((0, 0, 2.3), (1, 0, -1)) == [2, 0, 0.3]
    assert seen((4, 0, 3), (1, 0, -1)) == [7, 0, 0]  # over the wall
    assert seen((4, 0, 1.5), (1, 0, -1)) is seen((4, 0, 1.01), (1, 0, -1)) is None  # the wall's face, and its foot
    assert seen((0, 0, 1.2), (1, 0, -1)) is seen((0, 0, 2.7), (-1, 0, -1)) is None  # a riser, and a table
    assert seen((1, 2, 3), (1, 0, 0)) is seen((1, 9, -3), (0, 0, 1)) is None


def test_the_robot_is_drawn_at_its_estimated_pose(server, a1):
    scene = Stage(server, a1, print, print)
    for pose in [(0, 0, 0), (1, 2, 0.5), (9, np.nan, 0)]:
        scene.show(Frame(snapshot(a1, pose=pose, goal=(4, 5)), True))
    np.testing.assert_allclose(scene.trunk.position, [1, 2, a1.standing_height], atol=0.003)
    np.testing.assert_allclose(rotation_matrix(scene.trunk.wxyz), rotation_matrix(heading_quaternion(0.5)), atol=1e-6)
    np.testing.assert_allclose(scene.path.points[..., :2], [[[0, 0], [1, 2]]])
    assert (scene.goal.visible, *scene.goal.position[:2]) == (True, 4, 5)


def test_the_view_follows_the_robot_and_clicks_and_drags_are_still_in_the_goals_frame(server, a1):
    goals = []
    scene = Stage(server, a1, goals.append, print, backend="go2")
    for pose in [(0, 0, 0)] + 40 * [(30, 5, 0)]:
        scene.show(Frame(snapshot(a1, pose=pose), True))
    np.testing.assert_allclose(scene.world.position[:2], [-30, -5], atol=0.01)
    client = SimpleNamespace(
        camera=SimpleNamespace(position=np.array([0, 0, 2.0])), add_notification=lambda *_, **__: 0
    )
    scene.pointer.click(SimpleNamespace(client=client, ray_origin=(0, 0, 2), ray_direction=(1, 0, -2)))
    for phase, end in [("start", (1, 0, 0)), ("update", (1, 1, 0)), ("end", (0.5, -1, 1))]:
        event = SimpleNamespace(client=client, phase=phase, start_position=(1, 0, 0), end_position=end)
        event.end_screen_pos = (0.5, 0.5)
        with pytest.raises(StopIteration):
            scene.pointer.drag(event).send(None)
    scene.pointer.drop(0.9, 0.5)
    assert len(goals) == 1
    scene.pointer.drop(0.5, 0.5)
    assert goals == [pytest.approx(Goal(31, 5, heading), abs=0.02) for heading in (None, -np.pi / 2)]
    scene.panel.follow.value = False
    scene.show(Frame(snapshot(a1), True))
    assert scene.world.position[0] < -29.9
    assert "real Go2" in scene.panel.banner.content and "L2+B" in scene.panel.about_stop.content


def test_the_metres_left_are_counted_along_the_route():
    assert metres_left(np.array([[0, 0], [3, 0], [3, 4], [0, 4]]), (3.5, 0)) == 7.5


def test_walls_and_the_route_are_drawn_and_the_robot_stands_on_a_platform(server, a1):
    platform = Scene([Solid("box", (1, 1, 0.15), (2, 0, 0.15))])
    scene = Stage(server, a1, print, print, platform)
    scene.show(Frame(snapshot(a1, pose=(2, 0, 0), goal=(4, 0), route=np.array([[2, 0], [4, 0]])), True))
    assert scene.walls.faces.shape == (12, 3) and scene.route.visible
    np.testing.assert_allclose(scene.route.points, [[[2, 0, 0.31], [4, 0, 0.01]]], atol=1e-3)
    assert scene.trunk.position[2] == pytest.approx(0.3 + a1.standing_height, abs=0.003)
    scene.show(Frame(snapshot(a1, pose=(2, 0, 0)), True))
    assert not scene.route.visible


def test_the_scan_the_obstacles_and_the_stops_are_drawn(server, a1):
    scene, seen = Stage(server, a1, print, print), {"scan": np.array([[1.0, 2], [3, 4]]), "obstacles": np.ones((1, 2))}
    scene.show(Frame(snapshot(a1, stops=((1, 1, "dock"), (2, 2, "")), **seen), True))
    assert scene.scan.points[:, :2].tolist() == [[1, 2], [3, 4]] and scene.obstacles.visible
    assert [label.text for label in scene.stops] == ["dock", "2"]
    scene.show(Frame(snapshot(a1, obstacles=np.zeros((0, 2))), True))
    assert not (scene.scan.visible or scene.obstacles.visible)


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs SIGSTOP")
def test_a_frozen_or_dead_page_never_holds_the_loop_up(a1):
    viewer = Viewer(a1, inbox := Inbox())
    (page,) = [child for child in psutil.Process().children() if "tldr_robot.viewer.page" in child.cmdline()]
    page.suspend()
    for _ in range(20):  # each frame alone is more than the pipe holds: were `observe` to write, it would hang
        viewer.observe(snapshot(a1, events=(Event("warning", "x" * 200_000),)))
        time.sleep(0.01)
    page.kill()
    viewer.observe(snapshot(a1, reached=1))
    viewer.close()
    assert not page.is_running()
    assert (inbox.stop_cause, inbox.damp_cause, inbox.armed) == (None, None, False)


@pytest.mark.parametrize("armed", [False, True])
def test_a_click_counts_only_once_the_operator_has_armed_the_robot(a1, monkeypatch, armed):
    page = "import pickle, sys; pickle.load(sys.stdin.buffer); print('url', flush=True); pickle.load(sys.stdin.buffer)"
    page += "; print('[1, 2]\\n[NaN, 0]\\n\"stop\"', flush=True)"
    start = subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda _, **options: start([sys.executable, "-c", page], **options))
    inbox = Inbox()
    inbox.armed = armed
    viewer = Viewer(a1, inbox)
    viewer.observe(snapshot(a1, State.READY if armed else State.PASSIVE))
    viewer.close()
    assert "stop button" in inbox.stop_cause
    assert (getattr(inbox.take_order(), "goal", None), inbox.armed) == (Goal(1, 2) if armed else None, armed)


def test_in_a_browser_the_robot_walks_to_a_click_and_a_drag_and_stops_at_the_button(tmp_path):
    command = [sys.executable, "-m", "tldr_robot", "run", str(paths.SHIPPED_BUNDLE), "--view", "--json"]
    run = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    try:
        url = next(line.split()[-1] for line in run.stderr if line.startswith("Live view:"))
        with chromium_page(viewport={"width": 720, "height": 400}) as page:
            page.set_default_timeout(1000 * PATIENCE)
            requests = []
            page.on("request", lambda request: requests.append(request.url))
            page.goto(url)
            status = page.locator("#status")
            status.get_by_text("click the floor").wait_for()

            def shows(pattern):
                assert run.poll() is None, run.stderr.read()  # say at once that the robot fell
                return re.search(pattern, status.inner_text())

            def click():  # the canvas may not be listening yet
                page.mouse.click(410, 135)
                page.wait_for_timeout(1000)
                return shows(r"walking|Reached\s+[1-9]")

            eventually(click)
            eventually(lambda: shows(r"(?s)ready.*click the floor.*Reached\s+[1-9]"))
            assert "Simulator" in page.locator("#backend").inner_text()
            before = int(shows(r"Reached\s+(\d+)")[1])
            page.keyboard.down("Shift")
            page.mouse.move(410, 135)
            page.mouse.down()
            page.mouse.move(440, 125, steps=3)
            page.mouse.up()
            page.keyboard.up("Shift")
            eventually(lambda: shows(rf"(?s)ready.*click the floor.*Reached\s+{before + 1}"))
            page.screenshot(path=tmp_path / "view.png")
            page.get_by_role("button", name="Lie down and end the run").dispatch_event("click")
            page.get_by_text("The run has ended").wait_for()
            assert "stop button" in page.locator("#news").inner_text()
        result = json.loads(run.communicate(timeout=PATIENCE)[0])
    finally:
        run.kill()
    assert all(address.startswith((url, "blob:", "data:")) for address in requests)
    assert (run.returncode, result["fell"], result["stop"]) == (0, False, "the live view's stop button")
    goal = result["arrivals"][-1]["goal"]
    first = result["arrivals"][0]["goal"]
    assert first[0] > 1 and first[1] > 0  # the camera is behind the robot, to its right
    assert goal[0] > first[0] + 0.5  # It followed the robot, so the same pixel is further on.
    assert abs(result["arrivals"][-1]["heading_degrees"]) < 45
    assert np.linalg.norm(np.subtract(result["true_position"], goal)) < 0.6
