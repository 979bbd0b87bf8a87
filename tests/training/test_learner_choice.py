import pytest

from tests.trainers import TINY_PPO
from tldr_robot import InputError, export, pretrain
from tldr_robot.bundle.reader import Bundle
from tldr_robot.training.settings import load_settings
from tldr_robot.training.stored.run_folder import Run


def learner(task="a1", config=None, **overrides):
    return load_settings(task, task, config, {key.replace("__", "."): v for key, v in overrides.items()}).learner


@pytest.mark.parametrize(
    "asked",
    [
        *({"sac__width": 128}, {"collect__steps_per_update": 16}, {"preset": "paper"}, {"method": "rnd"}),
        *({"goal__reward": "qrl"}, {"explorer__novelty": "apt"}, {"offline": "runs/x"}, {"learner": "SAC"}),
    ],
    ids=str,
)
def test_what_needs_sac_gets_it(asked):
    assert (learner(), learner(**asked)) == ("ppo", "sac")


def test_a_file_that_sets_sac_gets_it_unless_it_names_ppo(tmp_path):
    (file := tmp_path / "mine.yaml").write_text("sac: {width: 64}")
    assert (learner(config=file), learner(config=file, learner="ppo")) == ("sac", "ppo")


@pytest.mark.parametrize(
    ("asked", "named"),
    [({"sac__width": 8}, "sac.width"), ({"method": "metra"}, "metra"), ({"task": "pointmaze-pixels"}, "pixels")],
)
def test_ppo_is_refused_with_what_it_cannot_do(asked, named):
    with pytest.raises(InputError, match=named):
        learner(learner="ppo", **asked)


def test_a_ppo_run_resumes_exports_three_graphs_and_names_its_command(tmp_path):
    run = pretrain("a1", steps=200, out=tmp_path / "run", ground="flat", overrides=TINY_PPO, quiet=True)
    with pytest.raises(InputError, match="cannot change 'learner'"):
        pretrain("a1", out=run, resume=True, learner="sac")
    pretrain("a1", steps=320, out=run, resume=True, quiet=True)
    bundle = Bundle.open(export(run, tmp_path / "bundle", readiness=False, last=True))
    assert set(bundle.graphs) == {"policy.onnx", "explorer.onnx", "encoder.onnx"}
    assert bundle.manifest.scores["steps"] == 320
    assert "--learner ppo --ground flat --seed 0 --steps 320" in bundle.manifest.command
    assert load_settings("a1", "a1", run / "config.yaml").stored() == Run.open(run).settings.stored()


def test_a_ppo_run_that_ends_in_its_warm_up_says_so(tmp_path):
    with pytest.warns(UserWarning, match="Nothing was learned"):
        pretrain("point", steps=10, out=tmp_path, overrides=TINY_PPO, quiet=True)
