"""`tldr-robot report`."""

from pathlib import Path
from typing import Annotated

import typer

from tldr_robot import paths
from tldr_robot.errors import InputError


def command(
    sources: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Logs from `run --log`.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The HTML page to write. Default: beside the log.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a page that is already there.")] = False,
) -> None:
    """Plot a log's path, tracking, torques and timing, and replay its commands in simulation."""
    if out is not None and len(sources) > 1:
        raise InputError("--out names one page. With several logs, leave it out: each page goes beside its log.")
    for source in sources:
        if (source / paths.RUN_RECORD).is_file():
            raise InputError(
                f"{source} is a training run, and report reads only logs from `run --log`. "
                f"For its curves, run: tensorboard --logdir {source}"
            )
        if not source.is_file():
            raise InputError(f"{source} is not a log file. Record one with: tldr-robot run --log FILE.mcap")
    pages = [out or source.with_suffix(".html") for source in sources]
    for page in pages:
        if page.suffix.lower() not in (".html", ".htm") or any(page.resolve() == s.resolve() for s in sources):
            raise InputError(f"{page} cannot be the page: give --out a name of its own that ends in .html.")
        if pages.count(page) > 1:
            raise InputError(f"Two of these logs would be written to {page}. Report them one at a time.")
        if page.exists() and not force:
            raise InputError(f"{page} already exists. Add --force to replace it, or choose another --out.")
        if not page.parent.is_dir():
            raise InputError(f"Cannot write {page}: there is no folder {page.parent}.")

    from tldr_robot.report.log_page import render_page
    from tldr_robot.runtime.log import read_log

    for source, page in zip(sources, pages, strict=True):
        page.write_text(render_page(read_log(source)), encoding="utf-8")
        print(f"Wrote {page}")
