from pathlib import Path
from typing import Annotated

import typer

from tldr_robot.child import collect_garbage_seldom


def command(
    run: Annotated[Path | None, typer.Argument(help="A run's folder. The newest unless set.")] = None,
    out: Annotated[Path | None, typer.Option(help="The bundle's folder. export/<run name> unless set.")] = None,
    readiness: Annotated[bool, typer.Option(help="Measure the readiness table, which hardware requires.")] = True,
    last: Annotated[bool, typer.Option("--last", help="Take the run's last policy instead of its best.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a bundle that is there.")] = False,
) -> None:
    """Write a run's policy as an ONNX bundle."""
    collect_garbage_seldom()
    from tldr_robot import paths
    from tldr_robot.bundle.reader import Bundle
    from tldr_robot.exporting.writer import export

    run = run or paths.newest_run()
    print(f"Exporting {run}" + ("; a robot's readiness table takes a few minutes." if readiness else "."), flush=True)
    bundle = Bundle.open(export(run, out, readiness=readiness, last=last, overwrite=overwrite))
    print(f"Wrote {bundle.path}. It differs from torch by at most {bundle.manifest.scores['export_difference']:.0e}.")
    if bundle.manifest.readiness:
        from tldr_robot.evaluation.readiness import format_table

        print(format_table(bundle.manifest.readiness))
