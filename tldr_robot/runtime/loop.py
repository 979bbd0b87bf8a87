"""The control loop: read, decide, send, and only then tell the watchers."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from tldr_robot.runtime.backend import Backend
from tldr_robot.runtime.clock import Clock, Pacer
from tldr_robot.runtime.controller import Controller
from tldr_robot.runtime.realtime import RealtimeBackend
from tldr_robot.runtime.supervision.supervisor import Supervisor
from tldr_robot.runtime.timing import Timing
from tldr_robot.runtime.watch import Event, Snapshot, State, Watcher

PRIORITY = 40  # This is below the link's, which must be able to interrupt a loop that spins.
_WARM_UP_STEPS = 20
_SWEEP_STEPS = 10


def warm_up(controller: Controller) -> None:
    """Run the policy a few times: its first calls allocate, and on a GPU compile, for longer than a step."""
    home = np.array(controller.bundle.manifest.default_pose)
    for _ in range(_WARM_UP_STEPS):
        controller.step(
            orientation=(1, 0, 0, 0),
            angular_velocity=(0, 0, 0),
            joint_position=home,
            joint_velocity=0 * home,
            goal=(0, 0),
        )
    controller.reset()


@contextmanager
def undisturbed(clock: Clock) -> Iterator[bool]:
    """No garbage collection or paging, and short waits for other threads. Yields whether priority rose."""
    collecting, interval = gc.isenabled(), sys.getswitchinterval()
    gc.disable()
    gc.collect(1)  # This empties the young generations, so that sweeping them later is quick.
    sys.setswitchinterval(0.0002)
    try:
        with clock.resident(), clock.priority(PRIORITY) as raised:
            yield raised
    finally:
        sys.setswitchinterval(interval)
        if collecting:
            gc.enable()


def drive(
    backend: Backend, supervisor: Supervisor, watchers: Sequence[Watcher], clock: Clock, paced: bool = False
) -> Timing:
    """Run until the supervisor is done. A simulator runs as fast as it can, unless it is `paced`."""
    hardware = backend if isinstance(backend, RealtimeBackend) else None
    navigator, period = supervisor.navigator, 1 / supervisor.hz
    watching, timing = list(watchers), Timing()
    problems: tuple[Event, ...] = ()
    with ExitStack() as stack:
        if hardware:
            timing.realtime_priority = stack.enter_context(undisturbed(clock))
        pacer = Pacer(period, clock, hardware.pulse) if hardware else Pacer(period, clock)
        start, steps = clock.now(), 0
        while not supervisor.done:
            lateness, missed = pacer.wait() if hardware or paced else (0.0, 0)
            began = clock.now()
            reading = backend.read()
            command, events = supervisor.step(reading, missed if hardware else 0)
            latency = clock.now() - began
            backend.send(command)

            timing.add(lateness, missed, latency, supervisor.state is State.WALKING)
            snapshot = Snapshot(
                time=began - start if hardware else steps * period,
                state=supervisor.state,
                reading=reading,
                command=command,
                pose=navigator.pose,
                goal=navigator.goal,
                reached=navigator.reached,
                steps_to_go=navigator.steps_left if navigator.goal else None,
                lateness=lateness,
                latency=latency,
                events=problems + events,
                clock=began,
                odometry=navigator.localiser.odometry,
                velocity=navigator.localiser.velocity,
                goal_heading=navigator.goal_heading,
                route=navigator.route,
            )
            problems = _tell(watching, snapshot)
            steps += 1
            if hardware and steps % _SWEEP_STEPS == 0 and lateness + clock.now() - began < period / 2:
                gc.collect(1)  # Collecting in the slack after a command keeps a long run's garbage bounded.
    return timing


def _tell(watchers: list[Watcher], snapshot: Snapshot) -> tuple[Event, ...]:
    """A watcher that fails is dropped from the list: it is no reason to drop the robot."""
    problems = []
    for watcher in list(watchers):
        try:
            watcher.observe(snapshot)
        except Exception as error:
            watchers.remove(watcher)
            problems.append(Event("warning", f"{type(watcher).__name__} has stopped: {error}"))
    return tuple(problems)
