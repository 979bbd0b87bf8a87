"""Four speeds of the SAC learner, each beside its yardstick, and how an update's cost depends on the replay's size.

    python benchmarks/speed.py [--no-compile]

Everything runs on one thread. The two sides of each ratio take turns, so that a change in the machine's speed
touches both, and each figure is the median of its turns.
"""

import argparse
import time
from collections.abc import Callable

import gymnasium
import mujoco
import numpy as np
import psutil
import torch
from mujoco import rollout
from stable_baselines3 import SAC as BaselineSAC
from stable_baselines3.common.logger import Logger
from torch.utils.flop_counter import FlopCounterMode

from tldr_robot.bundle.manifest import POLICY
from tldr_robot.bundle.providers import open_session
from tldr_robot.exporting.graphs import record_inputs, traceables
from tldr_robot.exporting.onnx_file import to_onnx
from tldr_robot.learn.accelerate import Acceleration
from tldr_robot.learn.data.replay import Replay
from tldr_robot.learn.learners.sac import SAC, Transitions
from tldr_robot.safety.registry import Safety
from tldr_robot.tasks import find_task
from tldr_robot.training.runner import Runner
from tldr_robot.training.settings import load_settings

Work = Callable[[], object]


def race(*works: Work, calls: int, turns: int = 7, percentile: float | None = None) -> list[float]:
    """Seconds per call of each: the mean within a turn, or a percentile."""
    times = np.zeros((turns + 1, len(works), calls))
    for turn, index, call in np.ndindex(times.shape):
        start = time.perf_counter()
        works[index]()
        times[turn, index, call] = time.perf_counter() - start
    within = times.mean(2) if percentile is None else np.percentile(times, percentile, axis=2)
    return np.median(within[1:], axis=0).tolist()  # the first turn warms up and compiles


def warm_trainer(**overrides: object) -> Runner:
    settings = load_settings("a1", "a1", overrides={"learner": "sac", "compile": False, "cores": 1, **overrides})
    runner = Runner(find_task("a1"), settings, Safety(settings.safety))
    torch.set_num_threads(1)
    runner.collector.start()
    while runner.count.updates < 40:
        runner.step()
    return runner


def rounds(runner: Runner, replay: Replay | None = None) -> Work:
    numbers = iter(range(10**9))
    return lambda: runner.method.update(runner.replay if replay is None else replay, next(numbers))


def sac_update(runner: Runner, acceleration: Acceleration) -> None:
    """Both sample a batch, then update two critics, their targets, the actor and the temperature."""
    settings, size = runner.settings.sac, runner.settings.collect.batch_size
    inputs, actions, stored = runner.method.sac_policy.sac.critics[0].from_obs.in_features, 12, 10_000
    env = gymnasium.Env()
    env.observation_space, env.action_space = (gymnasium.spaces.Box(-1, 1, (n,)) for n in (inputs, actions))
    layers = {"net_arch": [settings.width] * settings.depth, "n_critics": settings.critics}
    theirs = BaselineSAC("MlpPolicy", env, buffer_size=stored, policy_kwargs=layers, device="cpu", seed=0)
    theirs.set_logger(Logger(None, []))
    buffer, rng = theirs.replay_buffer, np.random.default_rng(0)
    for array in (buffer.observations, buffer.next_observations, buffer.actions, buffer.rewards):
        array[:] = rng.uniform(-1, 1, array.shape)
    buffer.full = True
    columns = (
        buffer.observations,
        buffer.actions,
        buffer.rewards,
        buffer.next_observations,
        0.98 + buffer.dones,
    )

    def ours(acceleration: Acceleration) -> Work:
        sac = SAC(inputs, inputs, actions, settings.model_copy(update={"actor_every": 1}), acceleration)

        def update() -> None:
            rows = rng.integers(stored, size=size)
            sac.update(Transitions(*(torch.from_numpy(column[rows, 0]) for column in columns)), range(1), -1)

        return update

    baseline, plain, chosen = race(lambda: theirs.train(1, size), ours(Acceleration()), ours(acceleration), calls=20)
    print(f"One SAC update: Stable-Baselines3 {baseline * 1e3:.1f} ms")
    print(f"  ours, plain: {plain * 1e3:.1f} ms, {baseline / plain:.2f}x")
    print(f"  ours, {acceleration}: {chosen * 1e3:.1f} ms, {baseline / chosen:.2f}x")


def whole_update(plain: Runner, acceleration: Runner) -> None:
    cycle, updates = (
        plain.settings.explorer.every * plain.settings.sac.actor_every,
        plain.settings.collect.round_updates,
    )
    work = rounds(plain)
    with FlopCounterMode(display=False) as counter:
        for _ in range(cycle):
            work()
    flops = counter.get_total_flops() / cycle
    square = torch.randn(256, 256, dtype=torch.bfloat16 if acceleration.acceleration.bfloat16 else torch.float32)
    product, *seconds = race(lambda: [square @ square for _ in range(30)], work, rounds(acceleration), calls=cycle)
    rate = 30 * 2 * 256**3 / product
    print(f"A whole TLDR update: {flops / updates / 1e6:.0f} MFLOP, and this CPU does {rate / 1e9:.0f} GFLOP/s")
    for runner, taken in zip((plain, acceleration), seconds, strict=True):
        print(f"  {runner.acceleration}: {taken / updates * 1e3:.1f} ms, {flops / rate / taken:.0%} of that rate")


def collecting(runner: Runner) -> None:
    """The yardstick steps the same randomised models from the same states with the same controls."""
    task, collector = runner.task, runner.collector
    data, ratios, rates = mujoco.MjData(task.model), [], []
    for _ in range(60):
        start = time.perf_counter()
        collector.act()
        acted = time.perf_counter()
        models = [task.simulation.batch.get_model(sim) for sim in range(task.envs)]
        state, control = (
            np.hstack([np.zeros((task.envs, 1)), task.qpos, task.qvel]),
            np.ascontiguousarray(task.control),
        )
        warmstart = task.simulation.batch.bind("qacc_warmstart").copy()
        ready = time.perf_counter()
        rollout.rollout(models, data, state, control, initial_warmstart=warmstart)
        rolled = time.perf_counter()
        task.simulate()
        collector.record()
        ours = acted - start + time.perf_counter() - rolled
        ratios.append((rolled - ready) / ours)
        rates.append(task.envs / ours)
    print(f"Collecting: {np.median(rates):,.0f} steps/s, {np.median(ratios):.0%} of bare mujoco.rollout")


def control_step(runner: Runner) -> None:
    """An exported policy, against the same one in torch."""
    policy = traceables(runner.method.requires_grad_(False))[POLICY]
    recorded = record_inputs(runner.spec.build(runner.settings, Safety({}), 1, 0), runner.method)
    inputs = {name: recorded[name][-1:] for name in policy.ports.inputs}
    session, feed = open_session(to_onnx(policy, recorded), POLICY), {k: v.numpy() for k, v in inputs.items()}
    with torch.inference_mode():
        ours, eager = race(lambda: session.run(None, feed), lambda: policy.function(inputs), calls=1000, percentile=99)
    print(f"One control step, p99: bundle {ours * 1e6:.0f} µs, eager torch {eager * 1e6:.0f} µs, {eager / ours:.1f}x")


def replay_size(runner: Runner) -> None:
    small, collect, process = runner.replay, runner.settings.collect, psutil.Process()
    replays, grown = [], []
    for size in (collect.replay_size, 10 * collect.replay_size):
        before = process.memory_info().rss
        replay = Replay(size, small.layout, small.rng, recency=collect.recency)
        while len(replay) < size:
            replay.add(small.rows[: len(small)])
        race(rounds(runner, replay), calls=8, turns=1)
        replays.append(replay)
        grown.append(process.memory_info().rss - before)
    for replay, memory, seconds in zip(
        replays, grown, race(*(rounds(runner, r) for r in replays), calls=8), strict=True
    ):
        print(
            f"A full replay of {len(replay):,} steps: {seconds / collect.round_updates * 1e3:.1f} ms an update; "
            f"memory grew {memory / 1e6:,.0f} MB for {replay.rows.nbytes / 1e6:,.0f} MB of rows"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-compile", action="store_true", help="leave torch.compile out")
    compile_ = not parser.parse_args().no_compile
    plain = warm_trainer(bfloat16=False)
    start = time.perf_counter()
    acceleration = warm_trainer(compile=compile_)
    print(f"Setting up {acceleration.acceleration} took {time.perf_counter() - start:.0f} s")
    whole_update(plain, acceleration)
    sac_update(plain, acceleration.acceleration)
    collecting(plain)
    control_step(warm_trainer(bfloat16=False))
    replay_size(plain)


if __name__ == "__main__":
    main()
