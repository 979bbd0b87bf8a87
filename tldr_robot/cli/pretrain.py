from pathlib import Path
from typing import Annotated

import typer

from tldr_robot.child import collect_garbage_seldom


def command(
    context: typer.Context,
    task: Annotated[str, typer.Argument(help="A name from `tldr-robot list`, a robot's folder, or gym:ENV_ID.")],
    start_from: Annotated[
        str | None,
        typer.Option("--from", metavar="BUNDLE|RUN", help="Train on from this policy, such as go2-pretrained."),
    ] = None,
    minutes: Annotated[float | None, typer.Option(help="Train for this long. Unless set, 8 on a flat floor.")] = None,
    steps: Annotated[int | None, typer.Option(help="Train for this many environment steps instead.")] = None,
    out: Annotated[Path | None, typer.Option(help="The run's folder. runs/<task>-<time> unless set.")] = None,
    seed: Annotated[int | None, typer.Option(help="0 unless set.")] = None,
    preset: Annotated[str | None, typer.Option(help="fast (the default), plain or paper.")] = None,
    method: Annotated[str | None, typer.Option(help="tldr (the default), or another from `tldr-robot list`.")] = None,
    learner: Annotated[str | None, typer.Option(help="ppo or sac. Each task has its own default.")] = None,
    ground: Annotated[str | None, typer.Option(help="What a robot trains on: flat (the default) or rough.")] = None,
    safety: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[:WEIGHT]",
            help="Add or reweight a safety reward: a name from `list`, or FILE.py:FUNCTION. `none` drops the defaults.",
        ),
    ] = None,
    randomize: Annotated[
        bool | None,
        typer.Option("--randomize/--no-randomize", help="Vary the robot and its world. On unless set."),
    ] = None,
    config: Annotated[Path | None, typer.Option(help="A YAML file of settings.")] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change one setting, such as goal.beyond=3."),
    ] = None,
    device: Annotated[str | None, typer.Option(help="cpu (the default), cuda or mps.")] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with --out, or with the task's newest run.")] = False,
    nodes: Annotated[int, typer.Option(help="How many computers train together. Give each the same command.")] = 1,
    node_rank: Annotated[int, typer.Option(help="This computer's number among them, from 0.")] = 0,
    master_addr: Annotated[str | None, typer.Option(metavar="HOST[:PORT]", help="Where node 0 listens.")] = None,
) -> None:
    """Learn to reach goals, with no task reward."""
    collect_garbage_seldom()
    from tldr_robot.config.loading import parse_overrides
    from tldr_robot.training.pretrain import pretrain

    overrides = parse_overrides(assignments or [])
    if randomize is not None:
        overrides["randomize.enabled"] = randomize
    options = {name: value for name, value in context.params.items() if name not in ("assignments", "randomize")}
    options.update(safety=safety or (), overrides=overrides)
    try:
        print(pretrain(**options))
    except KeyboardInterrupt:
        raise typer.Exit(1) from None
