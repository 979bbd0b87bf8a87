import json
import re
import resource
from dataclasses import replace

import numpy as np
import pytest
from mcap.writer import Writer

from tests.browser import chromium_page
from tests.bundles import make_bundle
from tests.rig import Rig
from tldr_robot.cli import report
from tldr_robot.emulator.faults import Faults
from tldr_robot.emulator.robot import Emulator
from tldr_robot.errors import InputError, RunError
from tldr_robot.report.log_page import render_page
from tldr_robot.report.log_plots import path_figure
from tldr_robot.report.log_replay import replay
from tldr_robot.report.log_story import ending, link_gaps, speed
from tldr_robot.robot.scene import Scene
from tldr_robot.robot.solids import Solid
from tldr_robot.runtime.recording.log import LogWriter, read_log
from tldr_robot.session import run


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    run(make_bundle(folder / "bundle", gains={"memory": 0.004}), [(0, 0)], log=folder / "<a>.mcap", quiet=True)
    return folder / "<a>.mcap"


def test_a_simulators_own_log_replays_without_straying(simulated):
    played = replay(read_log(simulated))
    assert np.ptp(played.logged, axis=0).max() > 0.02
    assert np.abs(played.stray).max() < 1e-3


def test_the_path_is_drawn_among_the_logged_walls_with_the_route(simulated):
    log = read_log(simulated)
    log.settings.update(walls=Scene([Solid("box", (0.1, 2, 0.4), (1, 0, 0.4))]).to_text(), start=[0, 0, 0])
    log.messages["/route"] = [{"time": 0, "points": [{"x": 0, "y": 0}, {"x": 1, "y": 2.5}, {"x": 2, "y": 0}]}]
    plan = path_figure(log).axes[0]
    corners = np.vstack([path.vertices for path in plan.collections[0].get_paths()])
    np.testing.assert_allclose([corners.min(axis=0), corners.max(axis=0)], [(0.9, -2), (1.1, 2)])
    assert [line.get_ydata().max() for line in plan.lines if line.get_label() == "route"] == [2.5]
    assert np.abs(replay(log).stray).max() < 1e-3


def test_the_replay_singles_out_a_joint_that_is_stiff_with_friction(a1, simulated, tmp_path):
    rig = Rig(a1, lambda udp, listen: Emulator(udp, Faults(), listen))
    rig.robot.body.model.dof_frictionloss[6 + 5] = 15
    rig.when("standing up", rig.inbox.damp, after=2.4)
    writer = LogWriter(tmp_path / "a1.mcap", read_log(simulated).manifest, {"backend": "a1"})
    rig.run(simulated.parent / "bundle", watchers=[writer])
    writer.close()
    stray = np.sqrt((replay(read_log(tmp_path / "a1.mcap")).stray ** 2).mean(axis=0))
    assert stray.argmax() == 5
    assert stray[5] > 3 * np.median(stray)


def test_the_page_needs_no_other_file_and_is_not_overwritten(simulated):
    report.command([simulated])
    page = simulated.with_suffix(".html").read_text()
    headings = ["Timeline", "Events", "Path", "Tracking", "Torques", "Replay"]
    assert re.findall("<h2>(.*)</h2>", page) == headings
    assert "The run ended by itself after" in page and "with 1 goal reached" in page
    page = re.sub("(?s)(<script[^>]*>).*?</script>", r"\1", page)  # A browser's test shows that Plotly fetches nothing.
    assert set(re.findall('(?:src|href)="(.{14})', page)) == {"data:image/png"}
    assert "RL_calf_joint" in page
    assert "<a>" not in page
    with pytest.raises(InputError, match="--force"):
        report.command([simulated])
    with pytest.raises(InputError, match="cannot be the page"):
        report.command([simulated], out=simulated, force=True)


def with_a_fall(path):
    """A real robot's log, in which the link was silent from 0.3 to 0.38 s, and the robot fell at 0.6 s."""
    log, packets = read_log(path), np.arange(0, 3, 0.002)
    for row in log.messages["/state"]:
        row.update(temperature=[40 + int(row["time"])] * 12, battery=80)
    log.messages["/events"] = [
        {
            "time": 0.2,
            "kind": "warning",
            "text": '<img src=x onerror="document.title=1"> </script> is warm.',
            "fall": False,
        },
        {"time": 0.6, "kind": "stop", "text": "tilt of 53.0°, past the limit of 50°", "fall": True},
    ]
    return replace(log, packet_times=packets[(packets < 0.301) | (packets > 0.379)])


def test_the_opening_says_how_the_run_ended_and_what_came_before(simulated):
    log = with_a_fall(simulated)
    first, then = ending(log)
    assert first == "The run was stopped at 0.6 s, because the robot fell: tilt of 53.0°, past the limit of 50°."
    assert "a gap of 80 ms" in then and "The last warning, at 0.2 s" in then
    log.messages["/events"][1].update(text="the remote's L2+B", fall=False)
    assert "L2+B" in ending(log)[0] and "fell" not in ending(log)[0]
    log.messages["/events"].clear()
    assert "breaks off" in ending(replace(log, complete=False))[0]


def test_a_link_that_falls_silent_for_good_shows_a_gap_that_grows(simulated):
    time, gaps = link_gaps(replace(read_log(simulated), packet_times=np.arange(0, 0.501, 0.002)))
    np.testing.assert_allclose(gaps[time > 0.51], time[time > 0.51] - 0.5, atol=1e-6)
    assert gaps[time < 0.5].max() == pytest.approx(0.002)


def test_speed_is_metres_a_second(simulated):
    log = read_log(simulated)
    for row in log.messages["/navigation"]:
        row["pose"] = [0.3 * row["time"], 0.4 * row["time"], 0]
    np.testing.assert_allclose(speed(log, "pose")[1], 0.5)


def test_in_a_browser_one_drag_zooms_every_row_and_nothing_is_fetched(simulated, tmp_path):
    (page := tmp_path / "fall.html").write_text(render_page(with_a_fall(simulated)), encoding="utf-8")
    ranges = "Object.entries(timeline._fullLayout).filter(([key]) => /^xaxis/.test(key)).map(([, axis]) => axis.range)"
    with chromium_page(viewport={"width": 1200, "height": 1400}) as tab:
        requests = []
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(page.as_uri())
        box, whole = tab.locator("#timeline .nsewdrag").nth(2).bounding_box(), tab.evaluate(ranges)
        tab.mouse.move(box["x"] + 100, box["y"] + 20)
        tab.mouse.down()
        tab.mouse.move(box["x"] + 300, box["y"] + 20, steps=4)
        tab.mouse.up()
        tab.wait_for_function(f"{ranges}.every(([low, high]) => high - low < {np.ptp(whole[0]) / 2})")
        assert len(whole) == 10 and tab.title() == "<a>.mcap"
        assert [url for url in requests if not url.startswith("data:")] == [page.as_uri()]


def test_a_log_of_format_1_has_its_routes_falls_and_missed_headings_translated(simulated, tmp_path):
    events = [("arrived", "Reached (1, 0): 86.0° from facing 180°. It found no room to turn, or could not turn")]
    events += [("stop", "tilt of 53.0°, past the limit of 50°")]
    rows = {"/route": [{"points": [[0, 0], [1, 2]]}], "/navigation": [{"pose": [0, 0, 0], "reached": 1}]}
    rows["/events"] = [{"kind": kind, "text": text} for kind, text in events]
    with (tmp_path / "old.mcap").open("wb") as file:
        writer, manifest = Writer(file), read_log(simulated).manifest.model_dump_json()
        writer.start()
        writer.add_metadata("tldr-robot", {"format": "1", "manifest": manifest, "settings": "{}"})
        for topic, messages in rows.items():
            channel = writer.register_channel(topic, "json", 0)
            for message in messages:
                writer.add_message(channel, 0, json.dumps(message | {"time": 1}).encode(), 0)
        writer.finish()
    log = read_log(tmp_path / "old.mcap")
    assert log.messages["/route"][0]["points"] == [{"x": 0, "y": 0}, {"x": 1, "y": 2}]
    assert "because the robot fell" in ending(log)[0] and "Missed (1, 0)" in ending(log)[1]
    assert "goals reached: 0" in render_page(log)


def test_a_full_disk_keeps_the_old_page(simulated, tmp_path):
    (page := tmp_path / "page.html").write_text("good")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
        with pytest.raises(RunError, match=r"page\.html"):
            report.command([simulated], out=page, force=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["good"]
