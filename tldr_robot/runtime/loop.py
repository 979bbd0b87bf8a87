"""The control loop: read, decide, send, and only then tell the watchers."""

import gc
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from tldr_robot.runtime.backend import Backend, RealtimeBackend
from tldr_robot.runtime.clock import Clock, Pacer
from tldr_robot.runtime.supervision.supervisor import Supervisor
from tldr_robot.runtime.timing import Timing
from tldr_robot.runtime.watch import Snapshot, State, Watcher

PRIORITY = 40  # This is below the link's, which must be able to interrupt a loop that spins.
_SWEEP_STEPS = 10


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
    backend: Backend,
    supervisor: Supervisor,
    watchers: Sequence[Watcher],
    clock: Clock,
    paced: bool = False,
    until: Callable[[Snapshot], bool] = lambda _: False,
) -> Timing:
    """Run until the supervisor is done, or `until` holds. A simulator runs as fast as it can, unless it is `paced`."""
    hardware = backend if isinstance(backend, RealtimeBackend) else None
    mission, navigator, period = supervisor.mission, supervisor.navigator, 1 / supervisor.hz
    watching, timing = [*filter(None, [mission.lookout]), *watchers], Timing()
    with ExitStack() as stack:
        timing.realtime_priority = bool(hardware) and stack.enter_context(undisturbed(clock))
        pacer = Pacer(period, clock, hardware.pulse) if hardware else Pacer(period, clock)
        start, steps = clock.now(), 0
        while not supervisor.done:
            lateness, missed = pacer.wait() if hardware or paced else (0.0, 0)
            began = clock.now()
            reading = backend.read()
            time = began - start if hardware else steps * period
            command = supervisor.step(time, reading, missed if hardware else 0)
            latency = clock.now() - began
            backend.send(command)

            timing.add(lateness, missed, latency, supervisor.state is State.WALKING)
            snapshot = Snapshot(
                time=time,
                state=supervisor.state,
                reading=reading,
                command=command,
                pose=navigator.pose,
                goal=navigator.goal and navigator.goal.point,
                reached=mission.reached,
                steps_to_go=navigator.steps_left if navigator.goal else None,
                lateness=lateness,
                latency=latency,
                events=mission.events.take(),
                clock=began,
                odometry=navigator.localiser.odometry,
                velocity=navigator.localiser.velocity,
                goal_heading=navigator.goal.heading if navigator.goal else None,
                route=navigator.route,
                true_pose=mission.true_pose,
                results=mission.take_results(),
                stops=mission.marks,
                scan=mission.lookout.scan if mission.lookout else None,
                obstacles=mission.lookout.obstacles.points if mission.lookout else None,
            )
            for watcher in list(watching):
                try:
                    watcher.observe(snapshot)
                except Exception as error:  # A watcher that fails is no reason to drop the robot.
                    watching.remove(watcher)
                    mission.events.add("warning", f"{type(watcher).__name__} has stopped: {error}")
                    if watcher is mission.lookout:  # The robot would walk on blind.
                        mission.inbox.stop(f"it can no longer look out for obstacles: {error}")
            if until(snapshot):
                break
            steps += 1
            if hardware and steps % _SWEEP_STEPS == 0 and lateness + clock.now() - began < period / 2:
                gc.collect(1)  # Collecting in the slack after a command keeps a long run's garbage bounded.
    return timing
