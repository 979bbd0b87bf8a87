"""How well `fit` does: on two public logs of real Go2s, and on emulators whose values it is not told.

    python benchmarks/fit.py real FOLDER            # the folder that holds gait.csv and sweeps.npz
    python benchmarks/fit.py emulated [--seed 0] [a1 go1 go2]

The emulated robots run in real time, for over a minute each. Run those on a quiet machine.
"""

import argparse
import re
import resource
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import mujoco
import numpy as np

from tldr_robot import paths
from tldr_robot.fitting.motors import VALUES, own_values
from tldr_robot.robot.description import Robot, load_robot
from tldr_robot.sim.model import build_spec

PERIOD = 0.005
TO_OUR_ORDER = [3, 4, 5, 0, 1, 2, 9, 10, 11, 6, 7, 8]  # Both logs have their legs as FL, FR, RL, RR.
COMMAND = [sys.executable, "-m", "tldr_robot"]


def fit(logs, name, out):
    """The fitted robot. What `fit` prints is passed on, with the CPU time that it took."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([*COMMAND, "fit", *logs, "--robot", name, "--out", out], check=True)
    print(f"fit took {sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before:.0f} s of CPU time.")
    return load_robot(out)


def errors(robot, targets, angles, kp, kd, first):
    """The RMS error in mrad from row `first` on, of hips, thighs and calves, in one replay that uses none of `fit`."""
    spec = build_spec(robot)
    for element in [spec.joints[0], *spec.keys]:
        spec.delete(element)
    spec.option.timestep = 0.001
    spec.body(robot.bodies[0].name).pos = [0, 0, 1]
    model = spec.compile()
    model.actuator_ctrllimited[:] = False
    model.actuator_gainprm[:, 0], model.actuator_biasprm[:, 1] = kp, -kp
    model.dof_damping[:] = kd + robot.per_joint("damping")
    data, simulated, steps = mujoco.MjData(model), [], round(PERIOD * 1000)
    data.qpos[:] = angles[0]
    for step in range(steps * len(angles)):
        simulated.append(data.qpos.copy())
        data.ctrl[:] = targets[max(0, step - round(robot.delay * 1000)) // steps]
        mujoco.mj_step(model, data)
    return 1000 * np.sqrt(np.mean((simulated[::steps] - angles)[first:].reshape(-1, 4, 3) ** 2, axis=(0, 1)))


def real(folder, work):
    """Each log is fitted on its first 20 s, and scored on the rest."""
    gait, sweeps = np.loadtxt(folder / "gait.csv", delimiter=",", skiprows=1), np.load(folder / "sweeps.npz")
    logs = {
        "gait": (gait[:, 25:37], gait[:, 1:13], 20, 0.5),
        "sweeps": (sweeps["des_dof_pos"], sweeps["dof_pos"], 20, 1.5),
    }
    go2, first = load_robot("go2"), round(20 / PERIOD)
    titles = ["time", "kp", "kd", *(f"{name}.{part}" for part in ("target", "angle") for name in go2.joint_names)]
    for name, (targets, angles, kp, kd) in logs.items():
        targets, angles, time = targets[:, TO_OUR_ORDER], angles[:, TO_OUR_ORDER], PERIOD * np.arange(len(angles))
        table = np.column_stack([time, kp + 0 * time, kd + 0 * time, targets, angles])[:first]
        np.savetxt(work / f"{name}.csv", table, "%.6f", ",", header=",".join(titles), comments="")
        robots = go2, fit([work / f"{name}.csv"], "go2", work / name)
        before, after = (errors(robot, targets, angles, kp, kd, first) for robot in robots)
        for kind, old, new in zip(("hip", "thigh", "calf"), before, after, strict=True):
            print(f"{name}, {kind}: {old:.1f} mrad before and {new:.1f} after, {1 - new / old:.0%} lower")


@contextmanager
def emulator(*words):
    """Its address."""
    with subprocess.Popen([*COMMAND, "emulate", "--port", "0", *words], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(found[1] for line in process.stdout if (found := re.search(r"--address (\S+)", line)))
        finally:
            process.terminate()


def emulated(name, seed, work):
    """Each joint is drawn separately, from about the range of real Go2s. A robot with no bundle has no payload."""
    chance, data = np.random.default_rng([seed, *name.encode()]), load_robot(name).model_dump()
    for j, joint in enumerate(body["joint"] for body in data["bodies"] if body["joint"]):
        drawn = chance.uniform((0.005, 0.1, 0.05), (0.04, 1.2, 0.3) if j % 3 == 2 else (0.02, 0.4, 0.3))
        joint.update(zip(VALUES, drawn, strict=True))
    walks, network = f"{name}-pretrained" in paths.shipped_bundles(), int(chance.integers(0, 6))
    mass, *centre = chance.uniform((1, -0.08, -0.03, 0.05), (4, 0.08, 0.03, 0.12)).round(3).tolist()
    true = Robot.model_validate(data | {"payload": {"mass": walks * mass, "centre": centre}})
    (file := work / f"{name}.yaml").write_text(true.model_dump_json())
    faults = ["--robot", file, "--delay", str(network), "--loss", "0.02", "--joint-offset", "0.01", "--seed", str(seed)]
    logs = [work / f"{name}-hung.mcap"] + [work / f"{name}-walk.mcap"] * walks
    with emulator(*faults, "--hung") as address:
        words = ["calibrate", "--robot", name, "--address", address, "--log", logs[0], "--yes"]
        subprocess.run([*COMMAND, *words], check=True)
    if walks:
        with emulator(*faults) as address:
            words = ["run", f"{name}-pretrained", "--backend", name, "--address", address, "--goal", "3,0", "--yes"]
            subprocess.run([*COMMAND, *words, "--log", logs[1]], check=True)
    found = fit(logs, name, work / name)
    off = np.abs(own_values(found) / own_values(true) - 1).max(axis=1)
    print(f"{name}: worst joint's", ", ".join(f"{kind} {part:.1%}" for kind, part in zip(VALUES, off, strict=True)))
    print(f"{name}: a delay of {2 * network} ms, found as {1000 * found.delay:.1f}")
    print(f"{name}: a payload of {true.payload}, found as {found.payload}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["real", "emulated"])
    parser.add_argument("names", nargs="*", help="The folder of the real logs, or the robots to emulate.")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="A new folder in which to keep the logs and the fits.")
    arguments = parser.parse_intermixed_args()
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as scratch:
        (work := arguments.keep or Path(scratch, "work")).mkdir()
        if arguments.what == "real":
            real(Path(*arguments.names), work)
        else:
            for name in arguments.names or ["a1", "go1", "go2"]:
                emulated(name, arguments.seed, work)
