"""There is no GPU to test on, so a stand-in checks what ONNX Runtime is asked for and how its failures are told."""

import os
from types import SimpleNamespace

import onnxruntime
import pytest

from tldr_robot.bundle.providers import CPU, CUDA, TENSORRT, open_session
from tldr_robot.errors import InputError


@pytest.fixture
def gpu(monkeypatch, tmp_path):
    gpu = SimpleNamespace(calls=[], starts=lambda providers: [p if isinstance(p, str) else p[0] for p in providers])

    def session(graph, options, providers, enable_fallback):
        gpu.calls.append(providers)
        started = gpu.starts(providers)
        return SimpleNamespace(get_providers=lambda: started)

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: [TENSORRT, CUDA, CPU])
    monkeypatch.setattr(onnxruntime, "preload_dlls", lambda: gpu.calls.append("preload"))
    monkeypatch.setattr(onnxruntime, "InferenceSession", session)
    return gpu


def test_the_libraries_are_preloaded_first_and_cuda_computes_in_full_float32(gpu):
    open_session(b"a", "a", "cuda")
    assert gpu.calls == ["preload", [(CUDA, {"use_tf32": 0})]]


def test_tensorrt_falls_back_on_cuda_and_caches_each_graphs_engine_apart(gpu, tmp_path):
    for graph in (b"a", b"a", b"b"):
        open_session(graph, "a", "tensorrt")
    (name, options), (fallback, _) = gpu.calls[1]
    assert (name, fallback, options["trt_engine_cache_enable"]) == (TENSORRT, CUDA, True)
    folders = [providers[0][1]["trt_engine_cache_path"] for providers in gpu.calls[1::2]]
    assert folders[0] == folders[1] != folders[2]
    assert all(os.path.isdir(folder) and folder.startswith(str(tmp_path)) for folder in folders)


def test_a_provider_that_is_dropped_silently_is_an_error_with_its_logged_cause(gpu, capfd):
    def dropped(providers):
        os.write(2, b"\x1b[1;31m2026-01-01 00:00:00.1 [E:onnxruntime:Default, a.cc:1 f] libcudnn.so.9: missing\x1b[m\n")
        return [CPU]

    gpu.starts = dropped
    with pytest.raises(InputError, match=r"GPU\. libcudnn\.so\.9: missing\.$"):
        open_session(b"a", "a", "cuda")
    os.write(2, b"restored")
    assert capfd.readouterr().err == "restored"


def test_a_raised_cause_is_kept(gpu):
    def fails(providers):
        raise RuntimeError("CUDA driver version is insufficient")

    gpu.starts = fails
    with pytest.raises(InputError, match="driver version is insufficient"):
        open_session(b"a", "a", "tensorrt")


def test_a_build_without_the_provider_says_what_to_install(monkeypatch):
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: [CPU])
    with pytest.raises(InputError, match="onnxruntime-gpu"):
        open_session(b"a", "a", "cuda")
