"""One run of a sweep, on whichever machine Ray chose. Its folder travels as bytes, so no disk need be shared."""

import json
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

from tldr_robot.files import replacing, write_text
from tldr_robot.training.stored.run_folder import CHECKPOINT, RESULT, Run

Files = dict[str, bytes]


def pack(folder: Path) -> Files:
    """The checkpoint is read first: on resuming, the other files may be ahead of it, but not behind."""
    names = sorted((file.name for file in folder.glob("[!.]*") if file.is_file()), key=lambda name: name != CHECKPOINT)
    return {name: (folder / name).read_bytes() for name in names}


def unpack(files: Files, folder: Path) -> None:
    """The checkpoint and the result are written last, since they say how far the run has got."""
    for name in sorted(files, key=lambda name: (name == RESULT, name == CHECKPOINT)):
        with replacing(folder / Path(name).name) as draft:
            draft.write_bytes(files[name])


def finish(folder: Path) -> None:
    """Train the run in `folder` to the end of its budget, and store its evaluation there."""
    from tldr_robot.exporting.evaluate import evaluate
    from tldr_robot.safety.registry import Safety
    from tldr_robot.training.pretrain import train
    from tldr_robot.training.stored.checkpoint import open_policy

    run = Run.open(folder)
    train(run, Safety(run.settings.safety), resume=True, quiet=True)
    scored = not run.spec.robot or open_policy(run)[1].goal_actor() is not None
    result = {key: value for key, value in evaluate(folder).items() if key != "bundle"} if scored else {}
    write_text(folder / RESULT, json.dumps({"format": 1, **result}))


def work(files: Files) -> Iterator[Files]:
    """Train and evaluate. Yields the folder after each checkpoint, and at the end."""
    with tempfile.TemporaryDirectory(prefix="tldr-sweep-") as scratch, ThreadPoolExecutor(1) as thread:
        folder = Path(scratch)
        unpack(files, folder)

        def saved_at() -> int:
            return (folder / CHECKPOINT).stat().st_mtime_ns if (folder / CHECKPOINT).exists() else 0

        sent, job = saved_at(), thread.submit(finish, folder)
        while not wait([job], timeout=0.5).done:
            if saved_at() != sent:
                sent = saved_at()
                yield pack(folder)
        yield pack(folder)
        job.result()
