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
from tldr_robot.training.parallel.nodes import ALONE, Nodes
from tldr_robot.training.settings import Settings
from tldr_robot.training.stored.run_folder import Run

if TYPE_CHECKING:
    from tldr_robot.learn.ranks import Ranks

RANK_BYTES = 600_000_000
DEFAULT_RANKS = 8  # Sixteen made hardly more steps a second, and learned less from them.


def local_rank_count(settings: Settings) -> int:
    """On the CPU, PPO has one for each core, within limits, and SAC a second one that makes updates."""
    most = _ranks_for(settings.cores) if settings.device == "cpu" else 1
    return most if settings.learner == "ppo" else min(most, 2 if os.name == "posix" and "sac" in settings.groups else 1)


def _ranks_for(cores: int | None) -> int:
    return max(1, min(usable_cores(), cores or DEFAULT_RANKS, usable_memory() // RANK_BYTES))


@contextlib.contextmanager
def lead(run: Run, safety: Safety, nodes: Nodes = ALONE) -> Iterator["Ranks"]:
    """Be rank 0. The other ranks are started if need be, told what to train, and gone when this ends."""
    if nodes.count > 1 and run.settings.learner != "ppo":
        raise InputError("Only PPO trains on several computers. Add --learner ppo, or leave out --nodes.")
    code = {name: reward for name, (reward, _) in safety.terms.items() if run.settings.learner == "ppo"}
    with _ranks(local_rank_count(run.settings), code, nodes) as ranks:
        robot = run.spec.robot and run.spec.robot.model_dump(mode="json")
        plan = [run.spec.name, robot, run.settings.model_dump(mode="json"), str(run.path)]
        ranks.broadcast(json.dumps(plan).encode())
        yield ranks


def join(nodes: Nodes, cores: int | None, code: Mapping[str, Reward]) -> Path:
    """Lend this computer to the first node's run until it ends, and return the run's folder there."""
    with _ranks(_ranks_for(cores), code, nodes) as ranks:
        return _follow(ranks, code)


def _follow(ranks: "Ranks", code: Mapping[str, Reward]) -> Path:
    from tldr_robot.learn.learners.sac_policy import serve
    from tldr_robot.training.runner import Runner
    from tldr_robot.training.stored.checkpoint import share

    task, robot, stored, folder = json.loads(ranks.broadcast(b""))
    spec, settings = TaskSpec(task, robot and Robot.model_validate(robot)), Settings.model_validate(stored)
    if settings.learner == "sac":
        serve(ranks)
    else:
        share(runner := Runner(spec, settings, Safety(settings.safety, code), ranks))
        runner.start()
        while runner.step():
            runner.means.take()
    return Path(folder)


def _pickled_rewards(code: Mapping[str, Reward]) -> bytes | None:
    """The rewards that the caller passed as Python callables, or None if they cannot be sent to another process."""
    callables = {name: reward for name, reward in code.items() if name.startswith(CALLABLE_PREFIX)}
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
def _ranks(own: int, code: Mapping[str, Reward], nodes: Nodes) -> Iterator["Ranks"]:
    """Start all but the first of this computer's `own` ranks, and meet those of every node."""
    callables = _pickled_rewards(code) if own > 1 else None
    own = own if callables else 1
    files = [name for name in code if ".py:" in name and not name.startswith(CALLABLE_PREFIX)]
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tldr-ranks-")))
        (folder / "orders").write_bytes(pickle.dumps((files, callables, nodes)))
        paired = own == 2 and nodes.count == 1 and os.name == "posix"
        pair = [stack.enter_context(end) for end in socket.socketpair()] if paired else []
        passed, pipe, workers = [end.fileno() for end in pair[1:]], subprocess.PIPE, []
        for _ in range(1, own):  # Each is in a session of its own, because Ctrl-C is for the first rank, which saves.
            command, environment = python_command(__name__, str(folder), *map(str, passed))
            worker = subprocess.Popen(
                command, env=environment, stdin=pipe, stdout=pipe, bufsize=0, start_new_session=True, pass_fds=passed
            )
            workers.append(stack.enter_context(worker))
            stack.callback(worker.kill)
        if pair:
            pair.pop().close()  # Otherwise the worker's death would not close the socket.

        from tldr_robot.learn.ranks import RankError, Ranks
        from tldr_robot.training.parallel.process_group import count_ranks, group, open_store

        store = open_store(nodes.host, nodes.port, serve=not nodes.number) if nodes.count > 1 else None
        counts = count_ranks(store, nodes.number, nodes.count, own) if store else [own]
        ranks = Ranks(sum(counts[: nodes.number]), sum(counts), *pair)
        for number, worker in enumerate(workers, ranks.number + 1):
            if not (worker.stdout and worker.stdin and worker.stdout.readline()):
                raise RankError(f"Rank {number} ended with status {worker.wait()} as it started.")
            worker.stdin.write(f"{number} {ranks.count}\n".encode())
        meeting = store or str(folder / "meeting")
        yield stack.enter_context(group(ranks, meeting, nodes.host)) if ranks.count > 1 else ranks


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def _serve(folder: Path, partner: socket.socket | None = None) -> int:
    """A local worker's life. The first rank reports whatever is not this worker's own fault."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A service manager signals all ranks, and the first has yet to save.
    collect_garbage_seldom()
    ready = os.dup(1)
    os.dup2(2, 1)
    from tldr_robot.learn.ranks import RankError, Ranks
    from tldr_robot.training.parallel.process_group import group, open_store

    try:
        files, callables, nodes = pickle.loads((folder / "orders").read_bytes())
        code = Requests.parse(files).code | pickle.loads(callables)
        os.write(ready, b"\n")
        number, count = map(int, input().split())
        threading.Thread(target=_end_with_parent, daemon=True).start()
        meeting = open_store(nodes.host, nodes.port) if nodes.count > 1 else str(folder / "meeting")
        with group(Ranks(number, count, partner), meeting, nodes.host) as ranks:
            _follow(ranks, code)
    except (RankError, EOFError, BrokenPipeError):  # The first rank has ended.
        return 1
    except (InputError, RunError) as error:
        print(f"Another rank: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(_serve(Path(sys.argv[1]), *(socket.socket(fileno=int(file)) for file in sys.argv[2:])))
