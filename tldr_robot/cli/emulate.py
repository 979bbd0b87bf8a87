"""`tldr-robot emulate`."""

import math
import signal
import time
from contextlib import closing, suppress
from typing import Annotated

import typer

from tldr_robot.cli.run import RobotName
from tldr_robot.errors import InputError

_PORT = 8007


def command(
    robot: RobotName = "a1",
    port: Annotated[int, typer.Option(help="UDP port on 127.0.0.1; 0 for any free one.")] = _PORT,
    domain: Annotated[
        int | None, typer.Option(help="A Go2's DDS domain on loopback, in place of a port. 7 unless set.")
    ] = None,
    hung: Annotated[bool, typer.Option("--hung", help="Start hung by the trunk, with the feet in the air.")] = False,
    standing: Annotated[bool, typer.Option("--standing", help="Start standing, until the first command.")] = False,
    delay: Annotated[float, typer.Option(metavar="MS", help="Delay in each direction.")] = 0,
    jitter: Annotated[float, typer.Option(metavar="MS", help="Random extra delay; reorders packets.")] = 0,
    loss: Annotated[float, typer.Option(help="Fraction of packets lost in each direction: 0.02 is 2%.")] = 0,
    corrupt: Annotated[float, typer.Option(help="Fraction of packets with a bit flipped.")] = 0,
    repeat: Annotated[float, typer.Option(help="Fraction of packets that come twice.")] = 0,
    silence: Annotated[float | None, typer.Option(metavar="SECONDS", help="When to stop answering.")] = None,
    silence_for: Annotated[float | None, typer.Option(metavar="SECONDS", help="Answer again after this long.")] = None,
    gap: Annotated[float, typer.Option(metavar="MS", help="Lose every packet for this long, now and then.")] = 0,
    gap_every: Annotated[float, typer.Option(metavar="SECONDS", help="How often a --gap comes.")] = 10,
    same_tick: Annotated[float, typer.Option(help="Fraction of answers that repeat the state before.")] = 0,
    foot_offset: Annotated[float, typer.Option(metavar="COUNTS", help="Largest foot-force offset.")] = 0,
    dead_foot: Annotated[str | None, typer.Option(help="A foot that senses nothing: FR, FL, RR or RL.")] = None,
    gyro_offset: Annotated[float, typer.Option(metavar="RAD/S", help="Largest gyroscope offset.")] = 0,
    joint_offset: Annotated[float, typer.Option(metavar="RAD", help="Largest joint-angle offset.")] = 0,
    misread: Annotated[
        list[str] | None, typer.Option(metavar="JOINT=RAD", help="A joint that reads wrong: FR_calf=0.69.")
    ] = None,
    switched_on_hung: Annotated[
        bool, typer.Option("--switched-on-hung", help="The joints took their zero while the legs hung.")
    ] = False,
    protect: Annotated[
        list[str] | None, typer.Option(metavar="JOINT@SECONDS", help="A motor switches itself off: RL_calf@6.")
    ] = None,
    temperature: Annotated[float, typer.Option(help="Of the motors at first, in °C.")] = 35,
    heat: Annotated[float, typer.Option(help="How fast the motors warm up, in °C a second.")] = 0,
    press: Annotated[
        list[str] | None,
        typer.Option(metavar="BUTTONS@SECONDS", help="Press the remote's buttons: start@2, L2+B@8."),
    ] = None,
    remote_off: Annotated[bool, typer.Option("--remote-off", help="The remote is switched off.")] = False,
    battery: Annotated[float, typer.Option(help="A Go1's or a Go2's charge at first, in percent.")] = 80,
    drain: Annotated[float, typer.Option(help="How fast the battery empties, in percent a second.")] = 0,
    deaf: Annotated[
        bool, typer.Option("--deaf", help="Send states and ignore commands, like an Air or a Pro.")
    ] = False,
    sport_mode: Annotated[
        str | None, typer.Option(help="A Go2's own controller: on (the default), off, busy, stuck or writes.")
    ] = None,
    lift: Annotated[float | None, typer.Option(metavar="SECONDS", help="When to pick the robot up.")] = None,
    tip: Annotated[float | None, typer.Option(metavar="SECONDS", help="When to knock the robot over.")] = None,
    seed: Annotated[int, typer.Option(help="For the offsets and the network's faults.")] = 0,
    seconds: Annotated[float | None, typer.Option(help="End after this long. Default: at Ctrl-C.")] = None,
) -> None:
    """Be a robot on this computer, to rehearse on. Faults are timed from each client's first command."""
    from tldr_robot.config.schema import validate
    from tldr_robot.emulator.faults import Faults, parse_joint, parse_press
    from tldr_robot.emulator.robot import Emulator
    from tldr_robot.hardware.driver import find_driver

    if silence_for is not None and silence is None:
        raise InputError("--silence-for needs --silence, which says when the silence begins.")
    if seconds is not None and not seconds > 0:
        raise InputError(f"--seconds must be above 0 (got {seconds:g}).")
    if hung and standing:
        raise InputError("The robot cannot start both --hung and --standing.")
    if remote_off and press:
        raise InputError("--press needs the remote, and --remote-off switches it off.")
    if gap >= 1000 * gap_every > 0:
        raise InputError(f"A --gap of {gap:g} ms does not fit in a --gap-every of {gap_every:g} s.")
    network = {"delay": delay, "jitter": jitter, "loss": loss, "corrupt": corrupt, "repeat": repeat}
    network |= {"gap": gap, "gap_every": gap_every, "same_tick": same_tick}
    sensors = {"foot_offset": foot_offset, "gyro_offset": gyro_offset, "joint_offset": joint_offset}
    sensors |= {"temperature": temperature, "heat": heat, "switched_on_hung": switched_on_hung}
    sensors |= {"battery": battery, "drain": drain}
    events = {"silence": silence, "silence_for": silence_for, "tip": tip, "lift": lift, "seed": seed}
    others = {
        "start": "hung" if hung else "standing" if standing else "lying",
        "misread": dict(parse_joint("--misread", text, "=", "FR_calf=0.69") for text in misread or []),
        "protect": [parse_joint("--protect", text, "@", "RL_calf@6")[::-1] for text in protect or []],
        "remote_off": remote_off,
        "deaf": deaf,
        "sport_mode": (sport_mode or "on").lower(),
        "press": [parse_press(text) for text in press or []],
        "dead_foot": dead_foot and dead_foot.upper(),
    }
    faults = validate(Faults, {**network, **sensors, **events, **others}, "emulate")

    driver = find_driver(robot)
    if driver.name == "go2":
        port = _domain(port, domain)
    elif domain is not None or sport_mode is not None:
        raise InputError("--domain and --sport-mode are for --robot go2.")
    if driver.name == "a1" and (drain or battery != Faults().battery):
        raise InputError("An A1 does not report its battery. --battery and --drain are for a Go1 or a Go2.")
    with closing(driver.listen(port)) as transport, suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        emulator = Emulator(transport, faults, robot=driver.name)
        if driver.name == "go2":
            from tldr_robot.emulator.sport_mode import add_sport_mode

            add_sport_mode(emulator, transport, lambda name: _tell(f"Sport mode is {'on' if name else 'off'}."))
        motors = emulator.body.motors
        address = transport.address
        check = f"tldr-robot check --robot {driver.name} --address {address}"
        print(f"The {driver.title} is {faults.start} at {address}. Try: {check}", flush=True)
        end = time.monotonic() + (seconds or math.inf)

        def keep_going() -> bool:
            nonlocal motors
            if motors != emulator.body.motors:
                motors, (x, y, _) = emulator.body.motors, emulator.body.pose
                _tell(f"The motors are {motors}, and the robot is at ({x:.2f}, {y:.2f}).")
            return time.monotonic() < end

        emulator.serve(keep_going)


def _tell(text: str) -> None:
    with suppress(OSError):
        print(text, flush=True)


def _domain(port: int, domain: int | None) -> int:
    """What a Go2's driver listens on. As for the other robots, `--port 0` leaves the choice to it."""
    from tldr_robot.hardware.go2.address import EMULATOR_DOMAIN, Address

    if port not in (0, _PORT):
        raise InputError("A Go2 speaks DDS, so it takes --domain and not --port.")
    if domain is not None:
        return Address.parse(f"lo:{domain}").network.domain
    return EMULATOR_DOMAIN if port else 0
