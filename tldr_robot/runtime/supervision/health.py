"""What a real robot says about itself, in words."""

from collections.abc import Iterator

from tldr_robot.robot.reading import Health
from tldr_robot.runtime.supervision.motors import describe_motor


def motors_off(health: Health | None, names: list[str]) -> list[str]:
    """A phrase for each motor that does not obey its command."""
    motors = zip(names, health.servo, health.motor_mode, health.motor_error, strict=True) if health else ()
    return [describe_motor(name, mode, words[0]) for name, on, mode, words in motors if not on]


def concerns(health: Health | None, names: list[str]) -> Iterator[tuple[str, str]]:
    """The topic and text of each warning. None is a reason to stop, since the vendor does not document these fields."""
    if health is None:
        return
    yield from health.warnings
    if not health.remote:
        yield "remote", "The robot hears no remote, so L2+B will not stop it. Is the remote switched on?"
    if not health.low_level:
        yield "level", "The robot says that it is not in low-level mode. Is its own controller still running?"
    for j in health.motor_error[:, 0].nonzero()[0]:
        if health.servo[j]:
            yield names[j], f"The motor of {names[j]} still obeys, but its error word is {health.motor_error[j, 0]}."
