"""Finding safety rewards by name, and adding them up.

Code is loaded from a file only when the caller names that file. A name stored in a run or a config never is.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import cast

import numpy as np

from tldr_robot.config.schema import about
from tldr_robot.config.user_code import describe_failure, load_file
from tldr_robot.errors import InputError, choose, nearest
from tldr_robot.safety.builtin import BUILTIN
from tldr_robot.safety.step import BodyStep, Step

ENTRY_POINTS = "tldr_robot.safety"
CALLABLE_PREFIX = "python:"
LARGEST = 1e6
"""Of one weighted reward in one step. φ pays about 1, and the critics' float32 arithmetic fails far above this."""

Reward = Callable[[Step], np.ndarray]
"""From a step of N simulations to their rewards, of shape (N,)."""
Request = str | Reward | tuple[str | Reward, float]
"""What `--safety` takes, or a function, or either with its weight."""


def installed() -> list[str]:
    """The names that need no file: built in, or offered by an installed package."""
    return [*BUILTIN, *sorted(entry_points(group=ENTRY_POINTS).names - BUILTIN.keys())]


def _load_file(name: str) -> Reward:
    file, _, function = name.rpartition(":")
    if not Path(file).is_file():
        raise InputError(f"--safety {name}: there is no Python file {file}.")
    module = load_file(Path(file), f"_safety_{Path(file).stem}")
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if function not in functions:
        raise InputError(f"{file} has no function {function!r}. {nearest(function, functions)}")
    return functions[function]


def _split_weight(text: str) -> tuple[str, float | None]:
    name, _, tail = text.rpartition(":")
    try:
        return (name, float(tail)) if name else (text, None)
    except ValueError:
        if name.endswith(".py"):
            return text, None
        raise InputError(f"--safety {text}: expected NAME, NAME:WEIGHT or FILE.py:FUNCTION[:WEIGHT].") from None


@dataclass
class Requests:
    """The safety rewards that the caller asked for.

    Attributes:
        weights: By the reward's name. None means that no weight was given.
        code: The functions that came from a file or from the caller, by name.
        drop_defaults: Whether `none` was among the requests.
    """

    weights: dict[str, float | None] = field(default_factory=dict)
    code: dict[str, Reward] = field(default_factory=dict)
    drop_defaults: bool = False

    @classmethod
    def parse(cls, requests: Iterable[Request]) -> "Requests":
        """Read each of `NAME[:WEIGHT]`, `FILE.py:FUNCTION[:WEIGHT]`, a callable, a pair or `none`, loading any file."""
        parsed = cls()
        for request in requests:
            what, weight = request if isinstance(request, tuple) else (request, None)
            if callable(what):
                name = CALLABLE_PREFIX + getattr(what, "__name__", type(what).__name__)
                name += "'" * sum(known.rstrip("'") == name for known in parsed.code)  # Lambdas share a name.
                parsed.code[name] = what
            elif what.lower() == "none":
                parsed.drop_defaults = True
                continue
            else:
                name, weight = _split_weight(what) if weight is None else (what, weight)
                if name.endswith(".py"):
                    raise InputError(f"--safety {what}: name the function too, as {name}:FUNCTION.")
                if ".py:" in name:
                    parsed.code[name] = _load_file(name)
                else:
                    name = choose("safety reward", name, installed())
            parsed.weights[name] = weight
        return parsed

    def over(self, defaults: Mapping[str, float]) -> dict[str, float]:
        """The weights to train with. A name given without one keeps its default, or else gets 1."""
        asked = {name: (defaults.get(name) or 1.0) if w is None else w for name, w in self.weights.items()}
        return {**{name: 0.0 if self.drop_defaults else w for name, w in defaults.items()}, **asked}


def _find(name: str, code: Mapping[str, Reward]) -> Reward:
    if name in code:
        return code[name]
    if name.startswith(CALLABLE_PREFIX):
        raise InputError(f"The safety reward {name!r} was a Python callable. Pass it again as `safety=[...]`.")
    if ":" in name:
        raise InputError(f"The settings name code, which is never run unasked. If you trust it, add: --safety {name}")
    name = choose("safety reward", name, installed())
    try:
        return BUILTIN.get(name) or entry_points(group=ENTRY_POINTS)[name].load()
    except Exception as error:
        raise InputError(f"The safety reward {name!r} fails to load: {describe_failure(error)}") from error


def _copy(step: BodyStep) -> BodyStep:
    """The step with arrays of its own. The originals are the simulation's, and the other rewards' too."""
    arrays = {name: value.copy("K") for name, value in vars(step).items() if isinstance(value, np.ndarray)}
    return replace(step, **arrays)


def _failure(name: str, error: Exception, step: BodyStep) -> InputError:
    hint = ""
    if isinstance(error, AttributeError) and error.obj is step and error.name:
        if error.name in (part.name for part in fields(Step)):
            return InputError(f"The safety reward {name!r} is for legged robots: it needs {error.name}.")
        hint = f". {nearest(error.name, vars(step))}"
    return InputError(f"The safety reward {name!r} failed: {describe_failure(error)}{hint}")


def _evaluate(name: str, reward: Reward, step: BodyStep) -> np.ndarray:
    """One reward's values, of shape (N,). Only a built-in reward is trusted not to write to the step."""
    step = step if BUILTIN.get(name) is reward else _copy(step)
    try:
        result = reward(cast(Step, step))
        value = np.asarray(result, dtype=float)
    except Exception as error:
        raise _failure(name, error, step) from error
    if value.shape != (shape := (len(step.position),)):
        found = "None" if result is None else value.shape
        raise InputError(f"The safety reward {name!r} must return shape {shape}, not {found}.")
    return value


class Safety:
    """The weighted safety rewards of a run.

    Args:
        weights: By the reward's name. A reward of weight 0 is never looked up.
        code: The functions that are neither built in nor installed, by name.
    """

    def __init__(self, weights: Mapping[str, float], code: Mapping[str, Reward] | None = None) -> None:
        self.terms: dict[str, tuple[Reward, float]] = {}
        for name, weight in weights.items():
            if weight:
                with about("safety", name):
                    self.terms[name] = _find(name, code or {}), weight
        self.names = list(self.terms)

    def __call__(self, step: BodyStep) -> np.ndarray:
        """Each term times its weight, of shape (N, terms), in the order of `names`."""
        rewards = np.empty((len(step.position), len(self.terms)))
        with np.errstate(all="ignore"):  # An overflow or a NaN is reported below, with the reward's name.
            for column, (name, (reward, weight)) in enumerate(self.terms.items()):
                rewards[:, column] = weight * _evaluate(name, reward, step)
        sizes = np.abs(rewards)
        if not (sizes <= LARGEST).all():
            column = int((sizes <= LARGEST).all(0).argmin())
            name, worst = self.names[column], rewards[sizes[:, column].argmax(), column]
            if not np.isfinite(worst):
                raise InputError(f"The safety reward {name!r} returned NaN or infinity ({worst}).")
            raise InputError(
                f"The safety reward {name!r} is far too large: {worst:.3g} in one step, with its weight of "
                f"{self.terms[name][1]:g}. The limit is {LARGEST:g}, and walking earns about 1. Scale it down."
            )
        return rewards
