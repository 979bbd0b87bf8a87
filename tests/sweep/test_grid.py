import pytest

from tldr_robot import InputError, paths
from tldr_robot.sweep.grid import plan, read_sweep


def planned(tmp_path, text):
    (tmp_path / "sweep.yaml").write_text(text)
    return plan(read_sweep(tmp_path / "sweep.yaml"), tmp_path, "sweep.yaml")


def test_every_combination_is_a_run_and_later_layers_win(tmp_path):
    runs = planned(
        tmp_path,
        "tasks: [HalfCheetah]\nseeds: [0, 1]\nsettings: {sac: {width: 8, depth: 3}, encoder.size: 1}\n"
        "variants: {plain: , ../wide: {sac.width: 9}}\ngrid: {encoder.size: [2, 4]}\ncpus: 2\ngpus: 0.5",
    )
    assert len(runs) == 8 and {run.path.parent for run in runs} == {tmp_path}
    s = runs[-1].settings
    assert (s.seed, s.sac.width, s.sac.depth, s.encoder.size, s.cores, s.device) == (1, 9, 3, 4, 2, "cuda")
    assert runs[0].path.name == "half-cheetah-plain-encoder.size=2-seed0"


def test_a_tasks_own_settings_lie_between_the_common_ones_and_a_variants(tmp_path):
    runs = planned(
        tmp_path,
        "tasks: [ant, point]\nsettings: {steps: 5000}\nby_task: {ant: {steps: 6000}}\n"
        "variants: {plain: , long: {steps: 7000}}",
    )
    assert [run.settings.steps for run in runs] == [6000, 7000, 5000, 7000]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "'tasks' is missing"),
        ("tasks: [ant]\nseed: [1]", "Did you mean 'seeds'"),
        ("tasks: [ant]\nmethods: [metro]", "Did you mean 'metra'"),
        ("tasks: [ant]\ngrid: {sac.widht: [1]}", "Did you mean 'width'"),
        ("tasks: [ant]\nby_task: {point: {steps: 5000}}", "'point' is not in `tasks`"),
        ("tasks: [ant]\nby_task: {ant: {stpes: 5000}}", "Did you mean 'steps'"),
        ("tasks: [ant]\nseeds: [1, 1]", "twice"),
        ("tasks: [a1]\nsettings: {safety: {'evil.py:f': 1}}", "never run unasked"),
        (f"tasks: [ant]\ngrid: {{a: &n {list(range(99))}, b: *n, c: *n}}", "The most is"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, text)


@pytest.mark.parametrize("file", sorted((paths.CONFIGS / "sweeps").glob("*.yaml")), ids=lambda file: file.name)
def test_the_shipped_sweeps_are_valid(file, tmp_path):
    assert len(plan(read_sweep(file), tmp_path, file)) >= 3
