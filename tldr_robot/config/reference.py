"""Prints the reference page of the settings: `python -m tldr_robot.config.reference > docs/settings.md`."""

from pkgutil import resolve_name


def settings_page() -> str:
    """The page as Markdown. This is its public name; it is made in `training`, where all the groups meet."""
    return str(resolve_name("tldr_robot.training.reference:settings_page")())


if __name__ == "__main__":
    print(settings_page(), end="")
