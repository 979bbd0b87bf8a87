"""Starting and ending the link's process."""

import json
import os
import subprocess
from contextlib import ExitStack, closing

from tldr_robot.child import python_command
from tldr_robot.errors import InputError
from tldr_robot.hardware.claim import claim
from tldr_robot.hardware.driver import Driver
from tldr_robot.hardware.link import LinkSettings
from tldr_robot.hardware.mailbox import Mailbox, shared_file
from tldr_robot.hardware.tap import TapReader
from tldr_robot.hardware.wire import Wire


class LinkProcess:
    """The link, in a session of its own, out of reach of the terminal's signals.

    This process keeps a `wire` of its own, so that it can damp the robot if the link fails.

    Attributes:
        hand_back: Whether `close` may give the robot back to its own controller.
    """

    def __init__(
        self, driver: Driver, address: str, local_port: int, settings: LinkSettings, tap: TapReader | None = None
    ) -> None:
        if os.name != "posix":
            raise InputError(f"Driving the {driver.title} needs Linux or macOS.")
        self.settings, self.hand_back = settings, False
        with ExitStack() as held:
            # The packets of a second `run` or `check` on this computer would mix with ours.
            ours = held.enter_context(claim(address, f"Another tldr-robot is talking to {address}. Stop it first."))
            transport = held.enter_context(closing(driver.connect(address, local_port)))
            held.callback(lambda: driver.give_back(transport, self.hand_back))
            driver.take_control(transport)
            files = {"orders": shared_file(), "reports": shared_file()}
            for descriptor in files.values():
                held.callback(os.close, descriptor)
            self.orders, self.reports = Mailbox(files["orders"]), Mailbox(files["reports"])
            self.wire = Wire(driver, transport, address)
            files |= {"tap": tap.far_end} if tap else {}
            arguments = {
                "robot": driver.name,
                "descriptors": transport.descriptors(),
                "address": address,
                "settings": settings,
                "parent": os.getpid(),
            }
            command, environment = python_command(f"{__package__}.link", json.dumps(arguments | files))
            self._process = subprocess.Popen(
                command,
                env=environment,
                pass_fds=[*transport.descriptors(), ours.fileno(), *files.values()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
            self._held = held.pop_all()

    def alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        """Kill the link without waiting. A link that is only stopped must not wake up later and send an old command."""
        self._process.kill()

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._held.close()
