"""`tldr-robot emulate`."""

import inspect
import math
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import fields
from typing import Annotated, Any, cast

from typer import Option

from tldr_robot.emulator.faults import Faults, parse_joint, parse_press
from tldr_robot.errors import InputError

_PORT = 8007
_MOST_PAYLOAD = 50
_Texts = list[str] | None


def command(
    robot: Annotated[str, Option(metavar="NAME|FOLDER", help="a1, go1, go2, or a folder that fit wrote.")] = "a1",
    payload: Annotated[float | None, Option(metavar="KG", help="A load on the trunk, in place of a folder's.")] = None,
    scene: Annotated[str | None, Option(metavar="FILE", help="Walls: an MJCF scene or a map.")] = None,
    start: Annotated[str, Option(metavar="X,Y[,DEG]", help="Where the robot is in the scene.")] = "0,0",
    scan: Annotated[bool, Option("--scan", help="Carry a level scanner, which publishes ROS's /scan.")] = False,
    port: Annotated[int, Option(help="UDP port on 127.0.0.1; 0 for any free one.")] = _PORT,
    domain: Annotated[int | None, Option(help="A Go2's DDS domain, in place of a port. 7 unless set.")] = None,
    seconds: Annotated[float | None, Option(help="End after this long. Default: at Ctrl-C.")] = None,
    hung: Annotated[bool, Option("--hung", help="Start hung by the trunk, with the feet in the air.")] = False,
    standing: Annotated[bool, Option("--standing", help="Start standing, until the first command.")] = False,
    misread: Annotated[_Texts, Option(metavar="JOINT=RAD", help="A joint that reads wrong: FR_calf=0.69.")] = None,
    protect: Annotated[_Texts, Option(metavar="JOINT@SECONDS", help="A motor switches itself off: RL_calf@6.")] = None,
    press: Annotated[_Texts, Option(metavar="BUTTONS@SECONDS", help="On the remote: start@2, L2+B@8.")] = None,
    **flags: Any,
) -> None:
    """Be a robot on this computer, to rehearse on. Faults are timed from each client's first command."""
    from tldr_robot.config.goals import parse_start
    from tldr_robot.emulator.lidar import ScanPublisher
    from tldr_robot.emulator.robot import Emulator, driver_of
    from tldr_robot.navigation.pose import Pose
    from tldr_robot.places.source import open_scene
    from tldr_robot.robot.description import Payload, load_robot
    from tldr_robot.ros.bridge import ros_network
    from tldr_robot.sim.lidar import SimulatedLidar

    if seconds is not None and not seconds > 0:
        raise InputError(f"--seconds must be above 0 (got {seconds:g}).")
    if hung and standing:
        raise InputError("The robot cannot start both --hung and --standing.")
    faults = Faults(
        start="hung" if hung else "standing" if standing else "lying",
        misread=dict(parse_joint("--misread", text, "FR_calf=0.69")[::-1] for text in misread or []),
        protect=tuple(parse_joint("--protect", text, "RL_calf@6") for text in protect or []),
        press=tuple(map(parse_press, press or [])),
        **flags,
    )
    description = load_robot(robot)
    driver = driver_of(description)
    if payload is not None:
        if not 0 <= payload <= _MOST_PAYLOAD:
            raise InputError(f"--payload takes a number from 0 to {_MOST_PAYLOAD} kg (got {payload:g}).")
        centre = description.payload.centre if description.payload.mass else description.bodies[0].centre_of_mass
        description = description.model_copy(update={"payload": Payload(mass=payload, centre=centre)})
    if driver.name == "go2":
        port = _domain(port, domain)
    elif domain is not None or faults.sport_mode != Faults.sport_mode:
        raise InputError("--domain and --sport-mode are for --robot go2.")
    if driver.name == "a1" and (faults.drain or faults.battery != Faults.battery):
        raise InputError("An A1 does not report its battery. --battery and --drain are for a Go1 or a Go2.")
    walls, where, lidars = None if scene is None else open_scene(scene), Pose(*parse_start(start)), []
    network = ros_network() if scan else None
    with closing(driver.listen(port)) as transport, suppress(KeyboardInterrupt), ExitStack() as stack:
        emulator = Emulator(transport, faults, robot=description, scene=walls, where=where)
        if driver.name == "go2":
            from tldr_robot.emulator.sport_mode import SportMode
            from tldr_robot.hardware.go2.topics import CLOUDS
            from tldr_robot.hardware.scans import go2_cloud

            lidar, clouds = SimulatedLidar("go2", description, walls), cast(Any, transport).participant.writer(CLOUDS)
            lidars.append(ScanPublisher(emulator.body, lidar, clouds, go2_cloud))
            SportMode(emulator, transport, lambda name: _tell(f"Sport mode is {'on' if name else 'off'}."))
        if network:
            from tldr_robot.dds.participant import Participant
            from tldr_robot.ros.messages import FOR_FAST_DDS
            from tldr_robot.ros.outgoing import laser_scan, scanner

            lidar = SimulatedLidar("2d", description, walls)
            dds = stack.enter_context(closing(Participant(network, FOR_FAST_DDS)))
            lidars.append(ScanPublisher(emulator.body, lidar, scanner(dds, lidar.mount), laser_scan))
        motors = emulator.body.motors
        address = transport.address
        check = f"tldr-robot check --robot {driver.name} --address {address}"
        print(f"The {driver.title} is {faults.start} at {address}. Try: {check}", flush=True)
        end = time.monotonic() + (seconds or math.inf)

        def keep_going() -> bool:
            nonlocal motors
            for publisher in lidars:
                publisher.step()
            if motors != emulator.body.motors:
                motors, (x, y, _) = emulator.body.motors, emulator.body.pose
                _tell(f"The motors are {motors}, and the robot is at ({x:.2f}, {y:.2f}).")
            return time.monotonic() < end

        emulator.serve(keep_going)


# In place of `**flags`, Typer is shown an option for each of the plain faults.
_parameters = [*inspect.signature(command).parameters.values()][:-1]
for _field in filter(lambda field: field.metadata, fields(Faults)):
    _option = Option(_field.default, f"--{_field.name.replace('_', '-')}", **_field.metadata["option"])
    _parameters.append(_parameters[0].replace(name=_field.name, default=_option, annotation=_field.type))
command.__signature__ = inspect.Signature(_parameters)  # type: ignore[attr-defined]


def _tell(text: str) -> None:
    with suppress(OSError):
        print(text, flush=True)


def _domain(port: int, domain: int | None) -> int:
    """What a Go2's driver listens on. As for the other robots, `--port 0` leaves the choice to it."""
    from tldr_robot.hardware.go2.driver import EMULATOR_DOMAIN, Address

    if port not in (0, _PORT):
        raise InputError("A Go2 speaks DDS, so it takes --domain and not --port.")
    if domain is not None:
        return Address.parse(f"lo:{domain}").network.domain
    return EMULATOR_DOMAIN if port else 0
