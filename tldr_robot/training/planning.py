"""What a new run or a resumed one will be, and what its user should be told of that."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from tldr_robot import paths
from tldr_robot.config.loading import presets
from tldr_robot.config.schema import BadKey, about
from tldr_robot.config.yaml_file import find_line
from tldr_robot.errors import InputError, choose, nearest
from tldr_robot.learn.methods import list_methods
from tldr_robot.robot.description import Robot
from tldr_robot.safety.builtin import BUILTIN
from tldr_robot.safety.registry import Reward, Safety
from tldr_robot.tasks import GYM, TaskSpec
from tldr_robot.tasks.gym.settings import GymSettings
from tldr_robot.training.settings import Settings, apply, load_settings
from tldr_robot.training.source import Source
from tldr_robot.training.stored.run_folder import Run

_MOST_DIFFERENCES = 8


class Note(NamedTuple):
    text: str
    urgent: bool = False
    """The result may not be what the user wants, so even a quiet run must say it."""


@contextmanager
def naming_lines(config: Path | None, flags: Mapping[str, Any]) -> Iterator[None]:
    """Add the file and line to an error about a key that `config` sets and the nested `flags` do not."""
    try:
        yield
    except BadKey as error:
        flagged: Any = flags
        for part in error.location[:2]:
            flagged = flagged.get(part) if isinstance(flagged, Mapping) else flagged
        if flagged is None and find_line(config, error.location)[1] == len(error.location):
            raise error.placed(config) from None
        raise


def check_preset(layer: Mapping[str, Any]) -> None:
    with about("preset"):
        choose("preset", str(layer.get("preset", "fast")), presets())


def check_names(settings: Settings) -> None:
    """Refuse a method that does not exist, and a safety reward that fades but has no weight."""
    with about("method"):
        choose("method", settings.method, list_methods())
    for key in ("fade_in", "fade_out"):
        for index, name in enumerate(getattr(settings, key)):
            if name not in settings.safety:
                problem = f"{name!r} cannot fade: it is not under `safety`. {nearest(name, settings.safety)}"
                raise BadKey(problem, (key, index))


def fit_environment(
    spec: TaskSpec, settings: Settings, given: Mapping[str, Any], earlier: Path | None = None
) -> tuple[Settings, list[Note]]:
    """For a new `gym:` run, fill in the `gym` settings that the user left out. Other tasks' settings are unchanged.

    The preset of an environment that has no position is `plain`, unless the user has chosen one.

    Args:
        spec: The task.
        settings: With the user's values.
        given: The settings that the user gave, nested.
        earlier: Where this same run may have been started before. Its `gym` settings, or an offline source's, are kept.
    """
    if spec.robot or not spec.name.startswith(GYM):
        return settings, []
    keys = {str(key).partition(".")[0] for key in given.get("gym") or {}}

    def fitted(gym: GymSettings, preset: str) -> Settings:
        if "preset" in given or preset == settings.preset:
            return settings.model_copy(update={"gym": gym})
        other = load_settings(settings.task, spec.config_name, overrides={**given, "preset": preset})
        return other.model_copy(update={"gym": gym, "safety": settings.safety})

    for folder in filter(None, [earlier, settings.offline]):
        if Path(folder, paths.RUN_RECORD).is_file():
            stored = Run.open(folder).settings
            mine = {key: getattr(settings.gym, key) for key in keys} | {
                "keywords": stored.gym.keywords | settings.gym.keywords
            }
            return fitted(stored.gym.model_copy(update=mine), stored.preset), []
    from tldr_robot.tasks.gym.survey import survey

    gym, sentence, guessed = survey(spec.name, settings.gym, keys)
    chosen = fitted(gym, "plain" if guessed else settings.preset)
    sentence += " It learns by --preset plain, which needs no position." * (chosen.preset != settings.preset)
    return chosen, [Note(sentence, guessed)] if sentence else []


def fit_symmetry(run: Run, code: Mapping[str, Reward], given: Mapping[str, Any]) -> tuple[Run, list[Note]]:
    """A new run does without symmetry if one of the user's rewards lacks it, unless the user has chosen."""
    settings = run.settings
    own = Safety({name: weight for name, weight in settings.safety.items() if name not in BUILTIN}, code)
    if not (own.names and settings.collect.mirror) or "mirror" in (given.get("collect") or {}):
        return run, []
    from tldr_robot.training.sidedness import one_sided

    if not (names := one_sided(run.spec, settings, own)):
        return run, []
    note = Note(f"The safety reward {names[0]!r} treats left and right differently, so collect.mirror is off.")
    return Run(run.path, run.spec, apply(settings, {"collect": {"mirror": False}}, "settings")), [note]


def note_losses(run: Run, source: Source) -> list[Note]:
    """Say what the source of `--from` has that the new run will lack."""
    settings, notes = run.settings, []
    if lost := [name for name in source.settings.safety if name not in BUILTIN and name not in settings.safety]:
        notes += [Note(f"{settings.start_from} had the safety reward {lost[0]!r}. Give --safety to keep it.", True)]
    if source.gets_up and not settings.learns_recovery:
        notes += [Note("Getting up is not carried over, and this run is too short to learn it again.")]
    return notes


def _leaves(value: Any, key: str = "") -> dict[str, Any]:
    """Each value of a robot's description by its dotted key. Bodies go by their names, and vectors stay whole."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {item.get("name", str(index)): item for index, item in enumerate(value)}
    if not isinstance(value, dict):
        return {key: value}
    return {k: leaf for name, item in value.items() for k, leaf in _leaves(item, f"{key}.{name}".lstrip(".")).items()}


def note_robot_changes(run: Run, edited: Robot | None, source: object) -> list[Note]:
    """A resumed run goes on with the robot that it stored. Say so if the one that `source` names now differs."""
    stored = run.spec.robot
    if stored == edited:
        return []
    if not (stored and edited):
        raise InputError(f"{run.path} is a run of another task with the name {run.spec.name}.")
    old, new = (_leaves(robot.model_dump(mode="json")) for robot in (stored, edited))
    if stored.format < edited.format:  # What the newer format adds to a built-in robot is nobody's edit.
        new |= {key: value for key, value in old.items() if key == "format" or ".highest." in key}
        if list(old.items()) == list(new.items()):
            return []
    lines = [
        f"  {key}: {old.get(key, 'absent')} in the run, {new.get(key, 'absent')} in the file"
        for key in old | new
        if old.get(key) != new.get(key)
    ] or ["  the order of the bodies"]
    if len(lines) > _MOST_DIFFERENCES:
        lines[_MOST_DIFFERENCES:] = [f"  and {len(lines) - _MOST_DIFFERENCES} more"]
    heading = f"The robot.yaml of {source} differs from the robot that {run.path} began with:"
    verdict = "The run's own robot is used, and the edit is ignored. To train the edited one, leave out --resume."
    return [Note("\n".join([heading, *lines, verdict]), urgent=True)]
