"""`tldr-robot report`."""

from pathlib import Path
from typing import Annotated

import typer

from tldr_robot import paths
from tldr_robot.errors import InputError


def command(
    sources: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Runs, folders of runs, or logs from `run --log`.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The HTML page. Default: report.html, or beside the log.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace a page that is already there.")] = False,
) -> None:
    """Compare training runs, in a page and a CSV file. Or plot a log, and replay its commands in simulation."""
    for source in sources:
        if not source.exists():
            raise InputError(
                f"There is no {source}. Give a run's folder, or a log from: tldr-robot run --log FILE.mcap"
            )
    if all(source.is_dir() for source in sources):
        _report_runs(sources, out or Path("report.html"), force)
    elif any(source.is_dir() for source in sources):
        raise InputError("Report on runs or on logs, not both at once.")
    else:
        _report_logs(sources, out, force)


def _check_page(page: Path, sources: list[Path], force: bool, *beside: Path) -> None:
    if page.suffix.lower() not in (".html", ".htm") or any(page.resolve() == s.resolve() for s in sources):
        raise InputError(f"{page} cannot be the page: give --out a name of its own that ends in .html.")
    for file in (page, *beside):
        if file.exists() and not force:
            raise InputError(f"{file} already exists. Add --force to replace it, or choose another --out.")
    if not page.parent.is_dir():
        raise InputError(f"Cannot write {page}: there is no folder {page.parent}.")


def _report_runs(sources: list[Path], page: Path, force: bool) -> None:
    _check_page(page, sources, force, figures := page.with_suffix(".csv"))
    runs: dict[Path, Path] = {}
    for source in sources:
        inside = [] if (source / paths.RUN_RECORD).is_file() else sorted(source.glob(f"*/{paths.RUN_RECORD}"))
        runs |= {run.resolve(): run for run in [file.parent for file in inside] or [source]}

    from tldr_robot.report.runs import read_record, to_csv

    records = [read_record(run) for run in runs.values()]

    from tldr_robot.files import write_text
    from tldr_robot.report.run_page import render_runs

    write_text(page, render_runs(f"{len(records)} run{'s' * (len(records) > 1)}", records))
    write_text(figures, to_csv(records))
    print(f"Wrote {page} and {figures}")


def _report_logs(sources: list[Path], out: Path | None, force: bool) -> None:
    if out is not None and len(sources) > 1:
        raise InputError("--out names one page. With several logs, leave it out: each page goes beside its log.")
    pages = [out or source.with_suffix(".html") for source in sources]
    for page in pages:
        if pages.count(page) > 1:
            raise InputError(f"Two of these logs would be written to {page}. Report them one at a time.")
        _check_page(page, sources, force)

    from tldr_robot.files import write_text
    from tldr_robot.report.log_page import render_page
    from tldr_robot.runtime.recording.log import read_log

    for source, page in zip(sources, pages, strict=True):
        write_text(page, render_page(read_log(source)))
        print(f"Wrote {page}")
