"""A fit as one HTML page: what it found, and the real and the simulated motion in data that it did not see."""

from collections.abc import Iterator
from html import escape

import numpy as np
from matplotlib.figure import Figure

from tldr_robot.fitting.balance import Balance
from tldr_robot.fitting.fit import Comparison, Fit, rms
from tldr_robot.fitting.motors import Motors, legs, own_values
from tldr_robot.fitting.payload import Weighing, needs
from tldr_robot.fitting.replay import SECONDS
from tldr_robot.report.html import image, page, table
from tldr_robot.report.log_plots import per_joint

_SHOWN = 3  # windows
_CURVES = (("real", "black"), ("before", "#e6771e"), ("after", "#1f77b4"))


def findings(fit: Fit) -> Iterator[str]:
    """The results in a few sentences, for the terminal and for the top of the page."""
    if fit.hanging:
        (motors, held), (_, place) = fit.hanging, legs(fit.robot)
        for twins in np.unique(place):
            before, after = (1000 * rms(errors[..., place == twins]) for errors in (held.before, held.after))
            name = fit.robot.joint_names[np.argmax(place == twins)]
            yield f"{name} and its twins: the error in held-out data was {before:.1f} mrad, and is {after:.1f}."
        if np.isfinite(motors.delay_error):
            yield f"The delay is {1000 * motors.delay:.1f} ± {1000 * motors.delay_error:.1f} ms."
    if fit.standing and np.isfinite(error := fit.standing[0].errors[0]):
        mass, (x, y, z) = fit.robot.payload.mass, fit.robot.payload.centre
        yield f"The payload is {mass:.2f} ± {error:.2f} kg" + (f", at ({x:.3f}, {y:.3f}, {z:.3f}) m." if mass else ".")


def _motors(fit: Fit, motors: Motors, held: Comparison) -> str:
    rows = []
    for j, name in enumerate(fit.robot.joint_names):
        values = zip(own_values(fit.given)[:, j], own_values(fit.robot)[:, j], motors.errors[:, j], strict=False)
        cells = [
            f"{old:g} → {new:g} ± {error:.1g}" if error < np.inf else f"{old:g}, left alone"
            for old, new, error in values
        ]
        rows.append([name, *cells, f"{1000 * rms(held.before[..., j]):.1f} → {1000 * rms(held.after[..., j]):.1f}"])
    header = ("Joint", "Armature, kg·m²", "Friction, N·m", "Damping, N·m·s/rad", "Held-out RMS error, mrad")
    return table(header, rows)


def _motion(fit: Fit, held: Comparison) -> str:
    shown = np.unique(np.linspace(0, len(held.time) - 1, _SHOWN).round().astype(int))
    time = (held.time[shown] + SECONDS * np.arange(len(shown))[:, None]).ravel()
    curves = []
    for (label, colour), errors in zip(_CURVES, (0, held.before, held.after), strict=True):
        angles = (held.logged + errors)[shown]
        angles[:, -1] = np.nan  # This breaks the line between windows.
        curves.append((label, colour, time, angles.reshape(len(time), -1)))
    text = f"<p>Here are {len(shown)} of the {len(held.time)} seconds that the fit did not see, side by side.</p>"
    return text + image(per_joint(fit.robot.joint_names, "rad", *curves), "Real and simulated joint angles")


def _payload(fit: Fit, weighing: Weighing, held: Balance) -> str:
    wrenches = [
        weighing.carried(held),
        *(needs(r.payload.mass, r.payload.centre, held) for r in (fit.given, fit.robot)),
    ]
    figure = Figure(figsize=(11, 3), layout="constrained")
    panels = figure.subplots(1, 3)
    for part, (axes, title) in enumerate(zip(panels, ("Upward, N", "Roll, N·m", "Pitch, N·m"), strict=True), 2):
        for (label, colour), wrench in zip(_CURVES, wrenches, strict=True):
            axes.plot(wrench[:, part], ".", color=colour, label=label)
        axes.set(title=title, xlabel="held-out tenths of a second")
    panels[0].legend()
    text = "<p>This is what the feet carry besides the bare robot, in moments that the fit did not see.</p>"
    return text + image(figure, "The real and the simulated load")


def render_page(fit: Fit) -> str:
    sections = {"To check": "".join(f"<p>{escape(note)}</p>" for note in fit.notes)} if fit.notes else {}
    if fit.hanging:
        sections |= {"Motors": _motors(fit, *fit.hanging), "Motion": _motion(fit, fit.hanging[1])}
    if fit.standing:
        sections["Payload"] = _payload(fit, *fit.standing)
    return page(f"The fit of a {fit.robot.name}", sections, "".join(f"<p>{escape(line)}</p>" for line in findings(fit)))
