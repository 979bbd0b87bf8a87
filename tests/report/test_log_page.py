import re

import numpy as np
import pytest

from tests.bundles import make_bundle
from tests.rig import Rig
from tldr_robot.cli import report
from tldr_robot.emulator.faults import Faults
from tldr_robot.emulator.robot import Emulator
from tldr_robot.errors import InputError
from tldr_robot.report.log_plots import path_figure
from tldr_robot.report.log_replay import replay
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
    log.messages["/route"] = [{"time": 0, "points": [[0, 0], [1, 2.5], [2, 0]]}]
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
    assert re.findall("<h2>(.*)</h2>", page) == ["Events", "Path", "Tracking", "Torques", "Replay", "Timing"]
    assert set(re.findall('(?:src|href)="(.{14})', page)) == {"data:image/png"}
    assert "RL_calf_joint" in page
    assert "<a>" not in page
    with pytest.raises(InputError, match="--force"):
        report.command([simulated])
    with pytest.raises(InputError, match="cannot be the page"):
        report.command([simulated], out=simulated, force=True)
