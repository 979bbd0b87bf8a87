"""The hardware path against the emulator, in real time: goals, deadlines, and how soon each fault is damped.

    python benchmarks/realtime.py [BUNDLE] [--goals 20] [--minutes 5] [--repeats 1]

The emulator runs in this process, and `run` with its link in two others. Run it on a quiet machine.
"""

import argparse
import json
import math
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil

from tldr_robot import paths
from tldr_robot.emulator.faults import Faults
from tldr_robot.emulator.robot import Emulator
from tldr_robot.hardware.udp import LOOPBACK, UdpTransport
from tldr_robot.robot.frames import tilt
from tldr_robot.runtime.supervision.limits import Limits

DISTANCE = 5.0
WALKING_AFTER = 4.0  # seconds from the first stiff packet, by when the robot is under way
CAUSES = {
    "tilt": "tilt",
    "stale state": "stale state",
    "non-finite output": "not finite",
    "missed deadlines": "missed deadlines",
    "L2+B": "L2+B",
    "second Ctrl-C": "second Ctrl-C",
    "policy killed": None,
    "policy hung": "policy's process hung",
    "link killed": "link's process died",
    "link hung": "link's process hung",
}


class Trial:
    """One run against a fresh emulator, with 5 ms of delay and 2% loss in each direction."""

    def __init__(self, bundle, goal, seed):
        self.first_stiff = self.last_stiff = self.damped = self.tilted = None
        self._udp, self._serving = UdpTransport.bind(LOOPBACK, 0), True
        faults = Faults(delay=5, loss=0.02, foot_offset=60, seed=seed)
        self.emulator = Emulator(self._udp, faults, self._note)
        self._thread = threading.Thread(target=self.emulator.serve, args=[self._keep_going])
        self._thread.start()
        address = self._udp.address
        command = [sys.executable, __file__, str(bundle), "--drive", json.dumps([address, goal])]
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
        self.emulator.faults = self.emulator.faults.model_copy(update=faults)

    def finish(self):
        output = self.process.communicate()[0]
        time.sleep(0.3)  # for an orphaned link's last packets
        self._serving = False
        self._thread.join()
        self._udp.close()
        return json.loads(output) if output else {}


def drive(bundle, address, goal):
    """What `tldr-robot run` does, with two more faults: SIGUSR1 breaks the policy, and SIGUSR2 slows it."""
    import onnxruntime

    from tldr_robot.runtime.watch import Watcher
    from tldr_robot.session import run

    infer = onnxruntime.InferenceSession.run

    def broken(*arguments):
        return [output * math.nan for output in infer(*arguments)]

    class Dawdler(Watcher):
        seconds, stopped = 0.0, None

        def observe(self, snapshot):
            if any(event.kind == "stop" for event in snapshot.events):
                self.stopped = self.stopped or snapshot.clock - snapshot.lateness
            elif self.seconds and not self.stopped:
                time.sleep(max(0.0, snapshot.clock + self.seconds - time.monotonic()))

    dawdler = Dawdler()
    signal.signal(signal.SIGUSR1, lambda *_: setattr(onnxruntime.InferenceSession, "run", broken))
    signal.signal(signal.SIGUSR2, lambda *_: setattr(dawdler, "seconds", 0.026))
    options = {"backend": "a1", "address": address, "yes": True, "allow_unready": True, "quiet": True}
    result = run(bundle, [goal], watchers=[dawdler], **options)
    print(json.dumps(result | {"stopped": dawdler.stopped}))


def walk(bundle, goals, minutes, counted):
    """Each run is from the belly to one goal and back down. Runs are added until the minutes are full."""
    timings, reached, misses = [], 0, []
    hz = json.loads((bundle / paths.MANIFEST).read_text())["control_hz"]
    while (run := len(timings)) < goals or sum(t[counted] for t in timings) < minutes * 60 * hz:
        angle = 2 * math.pi * run / max(goals, 1)
        goal = DISTANCE * math.cos(angle), DISTANCE * math.sin(angle)
        trial = Trial(bundle, goal, seed=run)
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


def damping_delay(bundle, fault, seed):
    """Seconds from the fault until the emulator's socket gets the packet from which all are damping."""
    trial = Trial(bundle, (DISTANCE, 0), seed)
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
        "missed deadlines": lambda: os.kill(policy.pid, signal.SIGUSR2),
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
    # These two become faults only once their limit is passed.
    began = {"tilt": trial.tilted, "missed deadlines": result.get("stopped")}.get(fault, began)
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
    parser.add_argument("--drive", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.drive:
        return drive(options.bundle, *json.loads(options.drive))
    walk(options.bundle, options.goals, options.minutes, "walking_steps" if options.walking_only else "steps")
    if options.repeats:
        print(f"Damping on the wire, worst of {options.repeats}:")
        for number, fault in enumerate(options.faults):
            seeds = range(number, number + options.repeats)
            worst = max(damping_delay(options.bundle, fault, seed) for seed in seeds)
            print(f"  {fault:<20}{worst * 1000:6.1f} ms", flush=True)


if __name__ == "__main__":
    main()
