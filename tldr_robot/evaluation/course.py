"""`eval --course`: stairs, slopes and rubble at each level, getting up, and the gait on the flat."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from statistics import fmean
from typing import Any

from tldr_robot.bundle.manifest import POLICY, RECOVERY
from tldr_robot.bundle.reader import Bundle
from tldr_robot.errors import InputError, check_count, choose
from tldr_robot.evaluation.course_ground import Kind, Obstacle, course_scale, lay_out
from tldr_robot.evaluation.episode import Score
from tldr_robot.evaluation.gait import pool_gaits
from tldr_robot.evaluation.pool import Pool
from tldr_robot.evaluation.protocol import SENSOR_NOISE, Episode
from tldr_robot.robot.description import Robot
from tldr_robot.sim.backends.disturbance import Disturbance
from tldr_robot.sim.backends.registry import SIMULATORS

TRIES = 20
LEVELS: dict[Kind, tuple[float, ...]] = {
    "stairs-up": (6, 10, 13, 15, 17, 20),
    "stairs-down": (6, 10, 13, 15, 17, 20),
    "slope": (10, 15, 20, 25, 30),
    "rubble": (5, 8, 12, 15),
    "flat": (0,),
}
"""For an A1: centimetres, but degrees for a slope."""
PASS_SHARE = 0.9
GET_UP = "get-up"
LYING = {"side": (80, 110), "back": (160, 180)}
"""The degrees of roll, to either side, at which a robot is laid down."""

_FLAT_TRIES, _MOST_TRIES, _STEEPEST = 4, 1000, 45
_SEED, _A1_MASS = 20_000, 12.45
_GAIT = {
    "foot_gap": ("Gap between left and right feet, walking", 100, "{:.1f} cm"),
    "standing_joint_speed": ("Standing: RMS joint speed", 1, "{:.4f} rad/s"),
    "standing_asymmetry": ("Standing: largest left-right difference", 1, "{:.3f} rad"),
}


def score_course(
    bundle: Bundle,
    *,
    backends: Sequence[str] | None = None,
    only: Iterable[str] = (),
    tries: int = TRIES,
    odometry: bool = False,
    model: str = "builtin",
    seed: int = 0,
) -> dict[str, Any]:
    """Try each obstacle in each simulator, and return what `eval --course --json` prints.

    Args:
        bundle: A legged robot's.
        backends: Any of `sim`, `motrix` and `pybullet`. The default is MuJoCo and the one that readiness uses.
        only: Parts of the course, each `KIND` or `KIND:LEVEL`, such as `slope`, `stairs:8`, `stairs-down` or
            `get-up`. A level is in centimetres or degrees, and is not scaled to the robot. The default is all.
        tries: At each level, in each simulator.
        odometry: Steer by the estimated position, and report its error.
        model: MuJoCo's model of the robot.
        seed: Each seed draws its own obstacles, starts and loads.
    """
    if bundle.manifest.robot is None:
        raise InputError(f"{bundle.manifest.task!r} is not a legged robot, so --course does not apply.")
    check_count("number of tries", tries, 1, _MOST_TRIES)
    check_count("seed", seed, 0, 2**32 - 1)
    draws = range(seed * _MOST_TRIES, seed * _MOST_TRIES + tries)
    bundle.session(POLICY)  # A bundle with only an explorer is refused here.
    robot, scale, only = bundle.robot, course_scale(bundle.robot), list(only)
    obstacles = [part for part in only if part.strip().lower() != GET_UP]
    if obstacles != only and RECOVERY not in bundle.graphs:
        raise InputError(f"{bundle.path} has no {RECOVERY}, so it cannot get up.")
    levels = chosen_levels(obstacles, robot) if obstacles or not only else []
    lying = list(LYING) if RECOVERY in bundle.graphs and (obstacles != only or not only) else []
    with Pool(bundle) as pool:
        named = list(dict.fromkeys(choose("backend", name, SIMULATORS) for name in backends or ()))
        names, lacking = (named, None) if named else pool.backends()
        models = {name: model if name == "sim" or len(names) == 1 else "builtin" for name in names}
        groups = {
            (name, kind, level): [*_episodes(robot, kind, level, draws, backend=name, model=model, odometry=odometry)]
            for name, model in models.items()
            for kind, level in levels
        }
        outcomes = iter(pool.run([episode for group in groups.values() for episode in group], "Crossing"))
        found = {key: [next(outcomes) for _ in group] for key, group in groups.items()}
        risen = [_get_up_row(pool, robot, on, draws, 2 * scale, *pair) for pair, on in product(models.items(), lying)]
    rows = [_row(*key, group) for key, group in found.items() if key[1] != "flat"]
    highest: dict[str, float | None] = {kind: highest_passed(rows, kind) for kind, _ in levels if kind != "flat"}
    if len(ways := [level for kind, level in highest.items() if kind.startswith("stairs")]) == 2:
        highest = {"stairs": min(ways, key=lambda level: level or 0)} | highest
    return {
        "tries": tries,
        "seed": seed,
        "scale": round(scale, 3),
        "backends": names,
        "skipped": lacking and f"No second simulator could be used. {lacking}",
        "odometry": odometry,
        "obstacles": rows,
        "get_up": risen,
        "highest": highest,
        "gait": {name: _gait(group) for (name, kind, _), group in found.items() if kind == "flat"},
    }


def fault_in_getting_up(bundle: Bundle, tries: int) -> str | None:
    """Where the robot does not get back on its feet 9 times in 10, as `run --get-up` would drive it; or else None."""
    with Pool(bundle) as pool:
        for backend, on in product(pool.backends()[0], LYING):
            if (risen := _get_up_row(pool, bundle.robot, on, range(tries), 0, backend)["arrived"]) < PASS_SHARE * tries:
                return f"it got up from its {on} only {risen} times of {tries} in {SIMULATORS[backend]}"
    return None


def stair_rise(bundle: Bundle) -> float | None:
    """The highest stairs in metres that the policy passes both ways, or None if it fails those of 10 cm for an A1."""
    passed = None
    for level in LEVELS["stairs-up"][1:]:
        rise = round(level * course_scale(bundle.robot), 1)
        if not all(
            score_course(bundle, only=[f"{way}:{rise}"])["highest"][way] for way in ("stairs-up", "stairs-down")
        ):
            break
        passed = rise / 100
    return passed


def chosen_levels(only: Iterable[str], robot: Robot) -> list[tuple[Kind, float]]:
    """Each kind and level that `only` names, once, in the course's order."""
    found = set()
    for part in list(only) or list(LEVELS):
        name, colon, text = (word.strip() for word in part.partition(":"))
        name = choose("obstacle", name, ["stairs", *LEVELS, GET_UP])
        if name == GET_UP:
            raise InputError(f"Getting up has no level: write just {GET_UP}.")
        scale = 1 if name == "slope" else course_scale(robot)
        for kind in (kind for kind in LEVELS if kind.startswith(name)):
            levels = [_level(name, text, robot)] if colon else [round(scale * level, 1) for level in LEVELS[kind]]
            found |= {(kind, float(level)) for level in levels}
    return sorted(found, key=lambda pair: (list(LEVELS).index(pair[0]), pair[1]))


def _level(kind: str, text: str, robot: Robot) -> float:
    if kind == "flat":
        raise InputError("The flat has no level: write just flat.")
    unit, most = ("degrees", _STEEPEST) if kind == "slope" else ("cm", round(100 * robot.standing_height))
    try:
        level = float(text.removesuffix("°" if kind == "slope" else "cm").replace(",", "."))
    except ValueError:
        level = math.nan
    if not 0.5 <= level <= most:
        raise InputError(f"The level of {kind} is from 0.5 to {most} {unit}, as in {kind}:10 (got {text!r}).")
    return level


def _episodes(robot: Robot, kind: Kind, level: float, draws: range, **fields: Any) -> Iterator[Episode]:
    """Try i is the same whatever else is run. The flat is undisturbed, so that it shows the policy's own trembling."""
    for i in draws[:_FLAT_TRIES] if kind == "flat" else draws:
        obstacle = Obstacle(kind=kind, level=level, seed=i)
        world = Disturbance() if kind == "flat" else _world(i, robot)
        goal = lay_out(obstacle, course_scale(robot)).waypoints[-1]
        yield Episode(goal=goal, disturbance=world, obstacle=obstacle, **fields)


def _get_up_row(
    pool: Pool, robot: Robot, on: str, draws: range, metres: float, backend: str, model: str = "builtin"
) -> dict[str, Any]:
    """The robot lies on its left and on its right in turn, and its goal is `metres` away in any direction."""
    episodes = []
    for i in draws:
        draw, (least, most) = random.Random(_SEED - 1 - i), LYING[on]
        roll, bearing = (-1) ** i * math.radians(least + (most - least) * draw.random()), math.tau * draw.random()
        world, goal = _world(i, robot, roll), (metres * math.cos(bearing), metres * math.sin(bearing))
        episodes.append(Episode(backend=backend, goal=goal, disturbance=world, model=model))
    arrivals = [outcome for outcome in pool.run(episodes, "Getting up") if outcome.reached]
    return {
        "backend": backend,
        "from": on,
        "arrived": len(arrivals),
        "at_first_try": sum(outcome.figures["tries"] == 1 for outcome in arrivals),
        "seconds": _pooled(fmean, (outcome.seconds for outcome in arrivals)),
    }


def _world(index: int, robot: Robot, roll: float = 0) -> Disturbance:
    draw = random.Random(_SEED + index)
    world = {"seed": index, "payload": 2 * draw.random() * robot.mass / _A1_MASS, "delay": 0.002 + 0.01 * draw.random()}
    return Disturbance.model_validate(world | SENSOR_NOISE | {"roll": roll})


def _pooled(how: Callable[[list[float]], float], values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return how(known) if known else None


def _row(backend: str, kind: Kind, level: float, outcomes: Sequence[Score]) -> dict[str, Any]:
    crossings, fell = [outcome for outcome in outcomes if outcome.reached], sum(o.fell for o in outcomes)
    return {
        "backend": backend,
        "kind": kind.partition("-")[0],
        "way": kind.partition("-")[2] or None,
        "level": level,
        "crossed": len(crossings),
        "stuck": len(outcomes) - len(crossings) - fell,
        "fell": fell,
        "seconds": _pooled(fmean, (o.seconds for o in crossings)),
        "steepest_tilt": _pooled(max, (o.gait.steepest_tilt for o in crossings)),
        "knee_share": _pooled(fmean, (pool_gaits([o.gait])["knee_share"] for o in crossings)),
        "odometry_error": _pooled(fmean, (o.odometry_error for o in crossings)),
        "errors": sorted({o.error for o in outcomes if o.error}),
    }


def _gait(outcomes: Sequence[Score]) -> dict[str, float | None]:
    """Means over the walks on the flat. A figure is None unless every walk gave it."""
    return {
        key: fmean(o.figures[key] for o in outcomes) if all(key in o.figures for o in outcomes) else None
        for key in _GAIT
    }


def highest_passed(rows: Sequence[dict[str, Any]], kind: str) -> float | None:
    """The highest level of `kind` that, like every lower one, was crossed 9 times in 10 in each simulator."""
    own = [row for row in rows if _kind(row) == kind]
    failed = [r["level"] for r in own if r["crossed"] < PASS_SHARE * (r["crossed"] + r["stuck"] + r["fell"]) - 1e-9]
    return max((row["level"] for row in own if row["level"] < min(failed, default=math.inf)), default=None)


def _kind(row: dict[str, Any]) -> str:
    return f"{row['kind']}-{row['way']}" if row["way"] else row["kind"]


def _named(kind: str, level: float | None) -> str:
    return f"{kind} " + ("none" if level is None else f"{level:g}°" if kind == "slope" else f"{level:g} cm")


def format_course(result: dict[str, Any]) -> str:
    """The tables that `eval --course` prints."""
    columns = {"seconds": "{:.1f}", "steepest_tilt": "{:.0f}°", "knee_share": "{:.1%}"}
    columns |= {"odometry_error": "{:.1%}"} if result["odometry"] else {}
    heads = ["crossed", "stuck", "fell", "seconds", "most tilt", "on a knee", "odometry"][: 3 + len(columns)]
    lines = []
    for backend in result["backends"]:
        rows = [row for row in result["obstacles"] if row["backend"] == backend]
        title = f"{SIMULATORS[backend]}, of {result['tries']}"
        lines.append(f"{title:<20}" + "".join(f"{head:>11}" for head in heads) if rows else SIMULATORS[backend])
        for row in rows:
            cells = [row[key] for key in heads[:3]]
            cells += ["-" if row[key] is None else style.format(row[key]) for key, style in columns.items()]
            lines.append(f"  {_named(_kind(row), row['level']):<18}" + "".join(f"{cell:>11}" for cell in cells))
        for row in (row for row in result["get_up"] if row["backend"] == backend):
            how = f", {row['at_first_try']} at the first try; walking after {row['seconds'] or 0:.1f} s"
            name = f"Up from its {row['from']}, and on to the goal"
            lines.append(f"  {name:<44}{row['arrived']} of {result['tries']}{how if row['arrived'] else ''}")
        for key, value in result["gait"].get(backend, {}).items():
            name, factor, style = _GAIT[key]
            lines.append(f"  {name:<44}{'not measured' if value is None else style.format(factor * value)}")
    if result["highest"]:
        best = ", ".join(_named(kind, level) for kind, level in result["highest"].items())
        lines.append(f"Highest of these levels crossed 9 times in 10, with every lower one: {best}")
    errors = sorted({error for row in result["obstacles"] for error in row["errors"]})
    return "\n".join([*lines, *(f"Counted as a fall: {error}" for error in errors), *filter(None, [result["skipped"]])])
