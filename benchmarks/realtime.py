"""The hardware path against the emulator, in real time: goals, deadlines, and how soon each fault is damped.

    python benchmarks/realtime.py [BUNDLE] [--goals 20] [--minutes 5] [--repeats 1]
    python benchmarks/realtime.py [BUNDLE] --soak [20]

The emulator runs in this process, and `run` with its link in two others. Run it on a quiet machine.
"""

import argparse
import json
import math
import os
import random
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import psutil

from tldr_robot import paths
from tldr_robot.emulator.faults import Faults
from tldr_robot.emulator.robot import Emulator
from tldr_robot.hardware.udp import LOOPBACK, UdpTransport
from tldr_robot.robot.frames import tilt
from tldr_robot.runtime.supervision.limits import Limits

DISTANCE = 5.0
WALKING_AFTER = 4.0  # The robot is under way this many seconds after the first stiff packet.
LEVEL = 3.0  # Memory counts as level if no process grows by this many MB after the first minute.
SOAKED = "the time is up"
CAUSES = {
    "tilt": "tilt",
    "stale state": "stale state",
    "non-finite output": "not finite",
    "motor protects itself": "RL_calf_joint",
    "L2+B": "L2+B",
    "second Ctrl-C": "second Ctrl-C",
    "policy killed": None,
    "policy hung": "policy's process hung",
    "link killed": "link's process died",
    "link hung": "link's process hung",
}


class Trial:
    """One run against a fresh emulator, with 5 ms of delay and 2% loss in each direction."""

    def __init__(self, bundle, goals, seed, minutes=None, **faults):
        self.first_stiff = self.last_stiff = self.damped = self.tilted = None
        self._udp, self._serving = UdpTransport.bind(LOOPBACK, 0), True
        faults = Faults(delay=5, loss=0.02, foot_offset=60, seed=seed, **faults)
        self.emulator = Emulator(self._udp, faults, self._note)
        self._thread = threading.Thread(target=self.emulator.serve, args=[self._keep_going])
        self._thread.start()
        address = self._udp.address
        command = [sys.executable, __file__, str(bundle), "--drive", json.dumps([address, goals, minutes])]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)

    def _note(self, now, command):
        if any(command.kp):
            self.first_stiff, self.last_stiff, self.damped = self.first_stiff or now, now, None
        elif self.last_stiff and not self.damped and all(command.kd):
            self.damped = now

    def _keep_going(self):
        if not self.tilted and math.degrees(tilt(self.emulator.body.data.qpos[3:7])) > Limits().tilt:
            self.tilted = time.monotonic()
        return self._serving

    def set(self, **faults):
        self.emulator.faults = replace(self.emulator.faults, **faults)

    def finish(self):
        output = self.process.communicate()[0]
        time.sleep(0.3)  # An orphaned link is still sending its last packets.
        self._serving = False
        self._thread.join()
        self._udp.close()
        return json.loads(output) if output else {}


def drive(bundle, address, goals, minutes):
    """What `tldr-robot run` does. It stops after `minutes` of walking, if given, and SIGUSR1 breaks the policy."""
    import onnxruntime

    from tldr_robot.runtime.watch import Inbox, State, Watcher
    from tldr_robot.session import run

    infer, inbox = onnxruntime.InferenceSession.run, Inbox()

    def broken(*arguments):
        return [output * math.nan for output in infer(*arguments)]

    class Timer(Watcher):
        walked, held, last = 0.0, 0, None

        def observe(self, snapshot):
            if snapshot.state is State.WALKING:
                self.walked += snapshot.time - self.last.time
                self.held += snapshot.reading is self.last.reading
            if minutes and self.walked >= 60 * minutes:
                inbox.stop(SOAKED)
            self.last = snapshot

    timer = Timer()
    signal.signal(signal.SIGUSR1, lambda *_: setattr(onnxruntime.InferenceSession, "run", broken))
    options = {"backend": "a1", "address": address, "yes": True, "allow_unready": True, "quiet": True}
    result = run(bundle, goals, inbox=inbox, watchers=[timer], trust_odometry=True, **options)
    print(json.dumps(result | {"walked": timer.walked, "held": timer.held}))


def walk(bundle, goals, minutes, counted):
    """Each run is from the belly to one goal and back down. Runs are added until the minutes are full."""
    timings, reached, misses = [], 0, []
    hz = json.loads((bundle / paths.MANIFEST).read_text())["control_hz"]
    while (run := len(timings)) < goals or sum(t[counted] for t in timings) < minutes * 60 * hz:
        angle = 2 * math.pi * run / max(goals, 1)
        goal = DISTANCE * math.cos(angle), DISTANCE * math.sin(angle)
        trial = Trial(bundle, [goal], seed=run)
        result = trial.finish()
        if not result or not result["timing"]["walking_steps"]:
            sys.exit(f"The robot did not walk: {result.get('stop')}")
        timings.append(result["timing"])
        miss = math.dist(trial.emulator.body.pose[:2], goal)
        good = result["reached"] == 1 and not (result["fell"] or result["stop"] or trial.tilted)
        print(f"  run {run + 1}: {'reached' if good else result['stop']}, true miss {miss:.2f} m", flush=True)
        if run < goals:
            reached += good
            misses.append(miss)
    if misses:
        near, mean = sum(miss <= 0.5 for miss in misses), sum(misses) / goals
        print(f"Goals at {DISTANCE:g} m reached by odometry, with no fall or stop: {reached} of {goals}")
        print(f"  within 0.5 m in truth: {near}; true miss: mean {mean:.2f} m, worst {max(misses):.2f} m")
    if timings:
        for name, prefix in (("Control steps", ""), ("Policy steps, while walking,", "walking_")):
            on_time, steps = (sum(t[prefix + key] for t in timings) for key in ("on_time", "steps"))
            share = f"{on_time / steps:.3%} ({steps - on_time} late in {steps / hz / 60:.1f} minutes)"
            print(f"{name} begun within 2 ms of their deadline: {share}")
        for key in ("jitter_ms", "latency_ms"):
            print(
                f"  worst run's {key}:",
                {name: max(t[key][name] for t in timings) for name in timings[0][key]},
            )
        print(f"  real-time priority: {all(t['realtime_priority'] for t in timings)}")


def separate(*processes):
    """Give the emulator a core of its own, as a robot has.

    Linux pauses a core's real-time work for 50 ms once it takes 95% of a second, which all three can reach together.
    """
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if len(cores) > 1:
        for process, allowed in [(psutil.Process(), cores[:1]), *((process, cores[1:]) for process in processes)]:
            for thread in process.threads():
                os.sched_setaffinity(thread.id, allowed)


def soak(bundle, minutes):
    """One run between random goals, with a gap of 60 ms every 10 s. Returns whether it passed."""
    chance = random.Random(0)
    goals = [(round(chance.uniform(-4, 4), 2), round(chance.uniform(-4, 4), 2)) for _ in range(math.ceil(minutes * 60))]
    trial = Trial(bundle, goals, seed=0, minutes=minutes, gap=60, gap_every=10)
    while trial.first_stiff is None and trial.process.poll() is None:
        time.sleep(0.05)
    memory = []
    with suppress(psutil.NoSuchProcess, ValueError):
        policy = psutil.Process(trial.process.pid)
        (link,) = policy.children()
        separate(policy, link)
        while trial.process.poll() is None:
            sizes = [process.memory_info().rss / 1e6 for process in (policy, link)]
            if trial.damped is None:
                memory.append(sizes)
            time.sleep(5)
    result = trial.finish()
    if not (result and memory):
        sys.exit(f"The robot did not walk: {result.get('stop')}")
    timing, settled = result["timing"], memory[min(12, len(memory) // 2) :]
    print(f"Walked for {result['walked'] / 60:.1f} minutes, to {result['reached']} goals")
    print(f"  steps with no new state, in which the last command was held: {result['held']}")
    print(f"  stop: {result['stop']}; fell: {result['fell'] or trial.tilted is not None}")
    print(f"  steps begun within 2 ms: {timing['on_time']} of {timing['steps']}; missed: {timing['missed']}")
    print(f"  jitter_ms {timing['jitter_ms']}, latency_ms {timing['latency_ms']}")
    print(f"  real-time priority: {timing['realtime_priority']}")
    level = True
    for name, sizes in zip(("policy", "link"), zip(*settled, strict=True), strict=True):
        print(f"  memory of the {name}'s process: {sizes[0]:.1f} MB after a minute, and at most {max(sizes):.1f} MB")
        level &= max(sizes) - sizes[0] < LEVEL
    passed = level and result["stop"] == SOAKED and not (result["fell"] or trial.tilted)
    print("Passed" if passed else "FAILED")
    return passed


def damping_delay(bundle, fault, seed):
    """Seconds from the fault until the emulator's socket gets the packet from which all are damping."""
    trial = Trial(bundle, [(DISTANCE, 0)], seed)
    while trial.first_stiff is None and trial.process.poll() is None:
        time.sleep(0.05)
    if trial.first_stiff is None:
        sys.exit(f"The robot did not stand up: {trial.finish().get('stop')}")
    policy = psutil.Process(trial.process.pid)
    (link,) = policy.children()
    time.sleep(WALKING_AFTER + seed * 0.007 % 0.02)
    if fault == "second Ctrl-C":
        policy.send_signal(signal.SIGINT)
        time.sleep(0.1)
    inject = {
        "tilt": lambda: trial.set(tip=0),
        "stale state": lambda: trial.set(silence=0),
        "non-finite output": lambda: os.kill(policy.pid, signal.SIGUSR1),
        "motor protects itself": lambda: trial.set(protect=((0, "RL_calf_joint"),)),
        "L2+B": lambda: trial.set(press=tuple((t / 4, ("L2", "B")) for t in range(120))),
        "second Ctrl-C": lambda: os.kill(policy.pid, signal.SIGINT),
        "policy killed": lambda: os.kill(policy.pid, signal.SIGKILL),
        "policy hung": lambda: os.kill(policy.pid, signal.SIGSTOP),
        "link killed": lambda: os.kill(link.pid, signal.SIGKILL),
        "link hung": lambda: os.kill(link.pid, signal.SIGSTOP),
    }[fault]
    began = time.monotonic()
    inject()
    if fault == "policy hung":
        time.sleep(0.5)
        policy.resume()
    result = trial.finish()
    if fault == "tilt":  # It becomes a fault only once the limit is passed.
        began = trial.tilted
    named = CAUSES[fault] is None or CAUSES[fault] in (result.get("stop") or "")
    if not (named and began and trial.damped and trial.damped > began):
        print(f"  {fault}: the run ended otherwise ({result.get('stop')})")
        return math.inf
    return trial.damped - began


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("bundle", nargs="?", type=Path, default=paths.SHIPPED_BUNDLE)
    parser.add_argument("--goals", type=int, default=20)
    parser.add_argument("--minutes", type=float, default=5, help="the least time to gather deadlines over")
    parser.add_argument("--walking-only", action="store_true", help="count only walking toward --minutes")
    parser.add_argument("--repeats", type=int, default=1, help="trials of each fault")
    parser.add_argument("--faults", nargs="+", choices=CAUSES, default=list(CAUSES), metavar="FAULT")
    parser.add_argument("--soak", type=float, nargs="?", const=20, metavar="MINUTES", help="only walk, with gaps")
    parser.add_argument("--drive", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.drive:
        return drive(options.bundle, *json.loads(options.drive))
    if options.soak:
        sys.exit(not soak(options.bundle, options.soak))
    walk(options.bundle, options.goals, options.minutes, "walking_steps" if options.walking_only else "steps")
    if options.repeats:
        print(f"Damping on the wire, worst of {options.repeats}:")
        for number, fault in enumerate(options.faults):
            seeds = range(number, number + options.repeats)
            worst = max(damping_delay(options.bundle, fault, seed) for seed in seeds)
            print(f"  {fault:<20}{worst * 1000:6.1f} ms", flush=True)


if __name__ == "__main__":
    main()
