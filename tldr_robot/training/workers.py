"""The ranks beside the first. That one is the process that the user started, and alone touches the run's folder.

torch is imported only after the workers have been started, so that all of them wait for it at the same time.
"""

import contextlib
import json
import os
import pickle
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from importlib.machinery import PathFinder
from pathlib import Path
from typing import TYPE_CHECKING

import cloudpickle

from tldr_robot.child import collect_garbage_seldom, python_command
from tldr_robot.cores import usable_cores, usable_memory
from tldr_robot.errors import InputError, RunError
from tldr_robot.robot.description import Robot
from tldr_robot.safety.registry import CALLABLE_PREFIX, Requests, Reward, Safety
from tldr_robot.tasks import TaskSpec
from tldr_robot.training.run_folder import Run
from tldr_robot.training.settings import Settings

if TYPE_CHECKING:
    from tldr_robot.learn.ranks import Ranks

RANK_BYTES = 600_000_000


def torchrun_rank() -> int | None:
    """This process's rank, if `torchrun` has started several."""
    several = os.environ.get("WORLD_SIZE", "1") != "1" and "MASTER_PORT" in os.environ
    return int(os.environ["RANK"]) if several and "RANK" in os.environ else None


def local_rank_count(settings: Settings) -> int:
    """One for each core that a PPO run on the CPU may use, as far as memory goes."""
    if settings.learner != "ppo" or settings.device != "cpu":
        return 1
    return max(1, min(usable_cores(), settings.cores or usable_cores(), usable_memory() // RANK_BYTES))


@contextlib.contextmanager
def lead(run: Run, safety: Safety) -> Iterator["Ranks"]:
    """Be rank 0. The other ranks are started if need be, told what to train, and gone when this ends."""
    with contextlib.ExitStack() as stack:
        if torchrun_rank() is None:
            ranks = stack.enter_context(_local_workers(local_rank_count(run.settings), safety))
        else:
            from tldr_robot.training.process_group import torchrun_group

            ranks = stack.enter_context(torchrun_group())
            if run.settings.learner != "ppo":
                raise InputError("Only PPO trains on several ranks. Add --learner ppo, or do without torchrun.")
        robot = run.spec.robot and run.spec.robot.model_dump(mode="json")
        ranks.broadcast(
            json.dumps([run.spec.name, robot, run.settings.model_dump(mode="json"), str(run.path)]).encode()
        )
        yield ranks


def follow_torchrun(code: Mapping[str, Reward]) -> Path:
    """Be another of `torchrun`'s ranks until the run ends, and return the run's folder on the first one's computer."""
    from tldr_robot.training.process_group import torchrun_group

    with torchrun_group() as ranks:
        return _follow(ranks, code)


def _follow(ranks: "Ranks", code: Mapping[str, Reward]) -> Path:
    from tldr_robot.training.ppo_trainer import PpoTrainer

    task, robot, stored, folder = json.loads(ranks.broadcast(b""))
    spec, settings = TaskSpec(task, robot and Robot.model_validate(robot)), Settings.model_validate(stored)
    PpoTrainer(spec, settings, Safety(settings.safety, code), ranks).follow()
    return Path(folder)


def _pickled_rewards(safety: Safety) -> bytes | None:
    """The rewards that the caller passed as Python callables, or None if they cannot be sent to another process."""
    callables = {name: reward for name, (reward, _) in safety.terms.items() if name.startswith(CALLABLE_PREFIX)}
    names = {getattr(reward, "__module__", None) or "__main__" for reward in callables.values()} - {"__main__"}
    lost = [sys.modules[n] for n in names if n in sys.modules and not PathFinder.find_spec(n.partition(".")[0])]
    try:
        for module in lost:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(callables))
    except Exception:  # Any object can refuse to be pickled, in a way of its own.
        return None
    finally:
        for module in lost:
            cloudpickle.unregister_pickle_by_value(module)


@contextlib.contextmanager
def _local_workers(count: int, safety: Safety) -> Iterator["Ranks"]:
    callables = _pickled_rewards(safety) if count > 1 else None
    files = [name for name in safety.terms if ".py:" in name and not name.startswith(CALLABLE_PREFIX)]
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tldr-ranks-")))
        (folder / "rewards").write_bytes(pickle.dumps((files, callables)))
        workers = []
        pair = [stack.enter_context(end) for end in socket.socketpair()] if count == 2 and os.name == "posix" else []
        files_passed = [end.fileno() for end in pair[1:]]
        for number in range(1, count if callables else 1):
            command, environment = python_command(
                __name__, str(number), str(count), str(folder), *map(str, files_passed)
            )
            pipe = subprocess.PIPE  # In a session of its own, because Ctrl-C is for the first rank, which saves.
            worker = subprocess.Popen(
                command, env=environment, stdin=pipe, stdout=pipe, start_new_session=True, pass_fds=files_passed
            )
            workers.append(stack.enter_context(worker))
            stack.callback(worker.kill)
        if pair:
            pair.pop().close()  # Otherwise the worker's death would not close the socket.

        from tldr_robot.learn.ranks import RankError, Ranks
        from tldr_robot.training.process_group import local_group

        for number, worker in enumerate(workers, 1):
            if not (worker.stdout and worker.stdout.readline()):
                raise RankError(f"Rank {number} ended with status {worker.wait()} as it started.")
        yield stack.enter_context(local_group(Ranks(0, count, *pair), str(folder / "meeting"))) if workers else Ranks()


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def _serve(number: int, count: int, folder: Path, partner: socket.socket | None = None) -> int:
    """A local worker's life. The first rank reports whatever is not this worker's own fault."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A service manager signals all ranks, and the first has yet to save.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    collect_garbage_seldom()
    ready = os.dup(1)
    os.dup2(2, 1)
    from tldr_robot.learn.ranks import RankError, Ranks
    from tldr_robot.training.process_group import local_group

    try:
        files, callables = pickle.loads((folder / "rewards").read_bytes())
        code = Requests.parse(files).code | pickle.loads(callables)
        os.write(ready, b"\n")
        with local_group(Ranks(number, count, partner), str(folder / "meeting")) as ranks:
            _follow(ranks, code)
    except RankError:
        return 1
    except (InputError, RunError) as error:
        print(f"Rank {number}: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(
        _serve(
            int(sys.argv[1]),
            int(sys.argv[2]),
            Path(sys.argv[3]),
            *(socket.socket(fileno=int(file)) for file in sys.argv[4:]),
        )
    )
