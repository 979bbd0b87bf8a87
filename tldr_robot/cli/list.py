from collections.abc import Mapping


def command() -> None:
    """List the tasks, methods, presets, safety rewards and shipped bundles."""
    from tldr_robot import paths
    from tldr_robot.config.loading import presets
    from tldr_robot.learn.methods import list_methods
    from tldr_robot.safety.builtin import BUILTIN
    from tldr_robot.safety.registry import installed
    from tldr_robot.tasks import list_tasks

    rewards = {name: BUILTIN[name].__doc__ if name in BUILTIN else "From an installed package." for name in installed()}
    sections: dict[str, Mapping[str, str | None]] = {
        "Tasks": list_tasks(),
        "Methods": list_methods(),
        "Presets": dict.fromkeys(presets()),
        "Safety rewards": rewards,
        "Shipped bundles": paths.shipped_bundles(),
    }
    for title, entries in sections.items():
        print(f"{title}:")
        for name, description in entries.items():
            print(f"  {name:18}{description or ''}".rstrip())
