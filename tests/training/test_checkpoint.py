"""A checkpoint keeps the random state of the device that it was trained on. A stand-in plays the GPU."""

from types import SimpleNamespace

import torch

from tests.trainers import make_trainer
from tldr_robot.training.stored.checkpoint import load_checkpoint, save_checkpoint


def test_a_gpus_random_state_is_saved_and_restored(tmp_path, monkeypatch):
    state, restored = torch.arange(16, dtype=torch.uint8), []
    gpu = SimpleNamespace(get_rng_state=lambda: state, set_rng_state=restored.append)
    on_gpu, on_cpu = make_trainer("point"), make_trainer("point")
    on_gpu.settings = on_gpu.settings.model_copy(update={"device": "cuda"})
    monkeypatch.setattr(torch, "get_device_module", {"cuda": gpu}.get)
    save_checkpoint(tmp_path / "checkpoint.npz", on_gpu)
    for runner in (on_gpu, on_cpu):
        load_checkpoint(tmp_path / "checkpoint.npz", runner)
    torch.testing.assert_close(restored, [state])
