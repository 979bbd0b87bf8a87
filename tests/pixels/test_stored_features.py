"""Policies that learn from stored features, and that remember their own actions."""

import numpy as np
import pytest
import torch

from tests.pixels.test_learning import SMALL, TASK, trained
from tests.trainers import TINY
from tldr_robot import evaluate, export, pretrain
from tldr_robot.bundle.reader import Bundle
from tldr_robot.training.settings import load_settings

RATES = [0.5, 0.1]


def test_stored_features_are_never_out_of_date():
    trainer, before = trained(0, pictures__refresh=3, pictures__batch_size=16)
    replay, convolutions = trainer.replay, trainer.method.observations.conv_encoder
    for _ in range(40):
        trainer.step()
        for columns in (replay.layout.state, replay.layout.goal) if len(replay) else ():
            stored = torch.from_numpy(replay.rows[: len(replay), columns])
            torch.testing.assert_close(stored, replay.look(stored))
    assert not any(map(torch.equal, convolutions.parameters(), before.conv_encoder.parameters()))


def test_only_the_saved_up_steps_of_phi_pass_through_the_convolutions():
    trainer, _ = trained(pictures__refresh=3, pictures__batch_size=16)
    replay, seen = trainer.replay, []
    replay.observations.conv_encoder.register_forward_hook(lambda module, given, features: seen.append(len(features)))
    batch = replay.sample(64, 3, 0.5, 0.2)
    assert not list(replay.encoder_steps(batch, 64, 5)) and not seen
    steps = list(replay.encoder_steps(batch, 64, 6))
    assert len(steps) == 3 and all(len(state) == 16 and state.requires_grad for pair in steps for state in pair)


def test_goals_are_moved_outward_by_the_distance_that_is_asked_for():
    trainer, _ = trained(pictures__refresh=3, pictures__beyond=50)
    replay, observations = trainer.replay, trainer.method.observations
    observations.phi = lambda state: 1e4 * observations.encoded(state)[:, :2]  # For a linear φ, the move is exact.
    origin, goal = replay.sample_states(64).chunk(2)
    before, after = (
        observations.phi(x) - observations.phi(origin) for x in (goal, observations.move_beyond(goal, origin, 50))
    )
    apart = before.norm(dim=1) > 1
    assert apart.sum() > 16
    expected = before * (1 + 50 / before.norm(dim=1, keepdim=True))
    torch.testing.assert_close(after[apart], expected[apart], atol=0.1, rtol=0.01)

    middle = observations.phi(replay.sample_states(2000)).mean(0)
    pursued = replay.pursued(goal)
    reach, further = ((observations.phi(x) - middle).norm(dim=1) for x in (goal, pursued))
    assert 45 < (further - reach).median() < 55
    torch.testing.assert_close(replay.pursued(pursued), pursued)


@pytest.mark.parametrize(
    ("changes", "stored"),
    [({}, True), ({"method": "metra"}, False), ({"pictures.policy": "state"}, False), ({"preset": "paper"}, False)],
)
def test_the_quadrupeds_large_rounds_come_only_with_stored_features(changes, stored):
    s = load_settings("quadruped-pixels", "quadruped-pixels", overrides=changes)
    assert (s.pictures.refresh is not None) == (s.collect.batch_size * s.collect.round_updates > 256) == stored


def test_the_memory_is_a_running_average_of_the_actions_of_its_episode():
    trainer, _ = trained(pictures__action_memory=RATES)
    replay, at = trainer.replay, trainer.replay.layout
    rows, expected = replay.rows[: len(replay)], np.zeros((2, 2))
    memories = replay.observations.memory_in(torch.from_numpy(rows[:, at.critic_obs]))
    assert memories.abs().max() > 0.3
    for row, memory in zip(rows, memories, strict=True):
        np.testing.assert_allclose(memory, expected.ravel(), atol=1e-5)
        expected += np.array(RATES)[:, None] * (row[at.action] - expected)
        expected *= row[at.steps_left] > 0


def test_a_run_with_both_resumes_and_its_bundle_carries_the_memory(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr("tldr_robot.tasks.pixels.puck.PuckPixels.episode_steps", 10)
    monkeypatch.setattr("tldr_robot.exporting.graphs.RECORDED_STEPS", 5)
    settings = TINY | SMALL | {"pictures.refresh": 2, "pictures.action_memory": RATES}
    folder = pretrain(TASK, steps=200, out=tmp_path / "run", overrides=settings, quiet=True)
    pretrain(TASK, steps=400, out=folder, resume=True, quiet=True)
    bundle = Bundle.open(export(folder, tmp_path / "bundle"))
    dark, memory = np.zeros((1, 3, 32, 32, 3), np.uint8), np.ones((1, 4), np.float32)
    given = {"observation": dark, "goal": dark, "memory": memory}
    action, after = bundle.session("policy.onnx").run(["action", "next_memory"], given)
    np.testing.assert_allclose(after[0], (1 + np.array(RATES)[:, None] * (action - 1)).ravel(), atol=1e-5)
    assert evaluate(bundle.path)["goals"] == 8
    assert not capfd.readouterr().out  # When tracing fails, PyTorch prints the graph there, which would spoil `--json`.
