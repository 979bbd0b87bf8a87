"""Each fast path against the plain one, and each fallback forced."""

import pytest
import torch

from tests.trainers import fast, make_trainer, settings_for
from tldr_robot import cores
from tldr_robot.errors import InputError
from tldr_robot.learn import accelerate
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.learners.sac import SAC, Transitions
from tldr_robot.training.runner import choose_acceleration


def losses_and_gradients(acceleration):
    torch.manual_seed(0)
    sac = SAC(4, 6, 2, fast("sac", width=32, critics=1), acceleration)
    torch.nn.init.normal_(sac.critics[0].value.weight, std=0.3)
    sac.targets.load_state_dict(sac.critics.state_dict())
    critic_obs, action, noise = torch.randn(256, 6), torch.rand(256, 2), torch.randn(256, 2)
    with torch.no_grad():
        backup = acceleration.wrap(sac.backup)(
            Transitions(critic_obs, action, torch.randn(256), critic_obs.flip(0), torch.rand(256)), noise
        )
    critic = acceleration.wrap(sac.critic_loss)(critic_obs, action, backup)
    actor = acceleration.wrap(sac.actor_loss)(critic_obs, noise, torch.tensor(-1.0))
    pairs = (critic, sac.critic_optimiser), (actor, sac.actor_optimiser)
    return [backup, *(torch.cat([g.flatten() for g in torch.autograd.grad(x, o.weights)]) for x, o in pairs)]


def largest_error(acceleration):
    pairs = zip(losses_and_gradients(acceleration), losses_and_gradients(Acceleration()), strict=True)
    return max(((found - plain).norm() / plain.norm()).item() for found, plain in pairs)


@pytest.mark.skipif(not accelerate.has_compiler(), reason="needs a C++ compiler")
@pytest.mark.filterwarnings("error:Training without torch.compile")
def test_compiled_equals_plain():
    assert largest_error(Acceleration(compile=True)) < 1e-5


def test_bfloat16_is_close_to_plain():
    assert 1e-5 < largest_error(Acceleration(bfloat16=True)) < 0.1


def test_without_a_compiler_or_bfloat16_training_works(monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    monkeypatch.setattr(torch.cpu, "get_capabilities", lambda: {"avx2": True})
    trainer = make_trainer("point", minutes=60, compile="auto", bfloat16="auto")
    for _ in range(30):
        trainer.step()
    assert trainer.acceleration == Acceleration("cpu", compile=False, bfloat16=False) and trainer.count.updates > 0


def test_a_compiler_that_fails_falls_back(monkeypatch):
    def broken(graph, inputs):
        raise RuntimeError("the compiler crashed")

    real = torch.compile
    monkeypatch.setattr(torch, "compile", lambda function, **options: real(function, backend=broken, **options))
    with pytest.warns(UserWarning, match="Training without torch.compile"):
        assert largest_error(Acceleration(compile=True)) == 0


def test_fast_paths_are_chosen_where_they_pay(monkeypatch):
    monkeypatch.setattr(accelerate, "has_compiler", lambda: True)
    monkeypatch.setattr(torch.cpu, "get_capabilities", lambda: {"avx512_bf16": True})
    auto = {"compile": "auto", "bfloat16": "auto"}
    assert choose_acceleration(settings_for(minutes=60, **auto)) == Acceleration("cpu", True, True)
    assert choose_acceleration(settings_for(minutes=2, **auto)) == Acceleration("cpu", False, True)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert choose_acceleration(settings_for(minutes=60, device="cuda", **auto)) == Acceleration("cuda", False, False)


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without CUDA")
def test_a_missing_device_is_an_error():
    with pytest.raises(InputError, match="no cuda device"):
        choose_acceleration(settings_for(device="cuda"))


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 6),
        ({"cpu.max": "max 100000"}, 6),
        ({"cpu.max": "250000 100000"}, 2),
        ({"cpu.max": "50000 100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 6),
    ],
)
def test_cores_follow_affinity_and_quota(tmp_path, monkeypatch, files, expected):
    monkeypatch.setattr(cores.os, "sched_getaffinity", lambda pid: set(range(6)), raising=False)
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert cores.usable_cores(tmp_path) == expected
