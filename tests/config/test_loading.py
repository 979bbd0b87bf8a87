import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from tldr_robot.config.loading import nest, parse_overrides
from tldr_robot.errors import InputError
from tldr_robot.training.settings import load_settings


def load(config=None, **overrides):
    return load_settings("a1", "a1", config, {key.replace("__", "."): value for key, value in overrides.items()})


def test_later_layers_win(tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text("preset: paper\nsteps: 9\nsac: {width: 5, depth: 3}\ngoal:\n")
    settings = load(file, sac__width=7, minutes=2)
    assert (settings.sac.width, settings.sac.depth, settings.sac.critics) == (
        7,
        3,
        2,
    ) and settings.sac.combine == "min"
    assert (settings.steps, settings.minutes) == (None, 2)


def test_a_resolved_config_loads_as_itself(tmp_path):
    settings = load(steps=5, randomize__friction=[0.5, 0.6])
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(settings.model_dump(mode="json")))
    assert load(tmp_path / "config.yaml") == settings


def test_the_paper_preset_is_the_papers_table():
    s = load(preset="Paper")
    assert (s.sac.learning_rate, s.encoder.learning_rate, s.collect.batch_size) == (1e-4, 5e-4, 1024)
    assert (s.collect.replay_size, s.encoder.slack, s.encoder.size, s.explorer.neighbours) == (
        10**6,
        1e-3,
        4,
        12,
    )
    assert (s.encoder.multiplier, s.sac.entropy, s.goal.discount, s.explorer.discount) == (
        3e3,
        -0.5,
        0.97,
        0.99,
    )
    assert (s.sac.width, s.sac.depth, s.encoder.width, s.encoder.depth) == (1024, 2, 1024, 2)
    assert (s.goal.future_share, s.goal.random_share, 1 - s.sac.target_rate) == (0.8, 0, 0.995)
    assert s.collect.envs == 8 and 8 * s.collect.episode_steps / s.collect.steps_per_update == 50
    assert (s.safety, s.fall_value, s.randomize.enabled, s.ramp_steps, s.goal.beyond) == (
        {},
        None,
        False,
        0,
        0,
    )


@given(st.floats(allow_nan=False, allow_infinity=False) | st.integers() | st.booleans())
def test_set_reads_values_as_python_prints_them(value):
    assert nest(parse_overrides([f"sac.width = {value}"])) == {"sac": {"width": value}}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"sac__widht": 3}, "unknown key 'sac.widht'. Did you mean 'width'"),
        ({"minutes": float("nan")}, "minutes"),
        ({"randomize__friction": [1, 0.5]}, r"randomize.friction: a range is \[low, high\]"),
        ({"randomize__delay": [0, 1]}, "delay is at most"),
        ({"preset": "fats"}, "Did you mean 'fast'"),
        ({"device": "gpu"}, "'cpu', 'cuda' or 'mps'"),
    ],
)
def test_mistakes_are_named(overrides, message):
    with pytest.raises(InputError, match=message):
        load(**overrides)


def test_a_mistake_in_a_file_names_the_file(tmp_path):
    (tmp_path / "mine.yaml").write_text("sed: 1\n")
    with pytest.raises(InputError, match=r"mine\.yaml, line 1: unknown key 'sed'. Did you mean 'seed'"):
        load(tmp_path / "mine.yaml")
