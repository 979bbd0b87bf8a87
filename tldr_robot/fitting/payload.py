"""The payload that explains what the feet carry, and how sure its mass and its centre are."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from tldr_robot.fitting.balance import Balance
from tldr_robot.robot.description import Payload, Robot

_NOISE = np.repeat([1.0, 0.2], 3)  # However steady it is, a wrench is uncertain by this many N and N·m.
_REACH = 0.3  # A payload is within about this many metres of where it was thought to be.
_SURE = np.array([1.0, 0.02, 0.02, 0.04])  # A mass or a centre with a larger standard error is not determined.
_LEAST_MASS = 0.1


@dataclass(frozen=True)
class Weighing:
    payload: Payload
    errors: np.ndarray
    """Standard errors of the mass, and of the centre's x, y and z. Of what is not determined, they are infinite."""
    doubts: np.ndarray
    """By how many times its usual amount each of a `Balance`'s unknowns is off."""

    def carried(self, balance: Balance) -> np.ndarray:
        """The wrench that is left for a payload in each block, B×6."""
        return (balance.wrench - balance.doubts @ self.doubts).mean(axis=1)


def needs(mass: float, centre: np.ndarray | tuple[float, ...], balance: Balance) -> np.ndarray:
    """The wrench that a point mass on the trunk needs in each block, B×6."""
    acceleration, spin, spin_rate = np.moveaxis(balance.trunk, 2, 0)
    force = mass * (acceleration + np.cross(spin_rate, centre) + np.cross(spin, np.cross(spin, centre)))
    return np.concatenate([force, np.cross(centre, force)], axis=-1).mean(axis=1)


def fit_payload(robot: Robot, balance: Balance) -> Weighing:
    """What is not determined is given as the robot has it. Steady blocks count for more than those with a footfall."""
    own = robot.payload
    centre = np.array(own.centre if own.mass else robot.bodies[0].centre_of_mass)
    wrench, doubts = balance.wrench.mean(axis=1), balance.doubts.mean(axis=1)
    noise = _NOISE + balance.wrench.std(axis=1)

    def residuals(x: np.ndarray) -> np.ndarray:
        errors = (wrench - doubts @ x[4:] - needs(x[0], x[1:4], balance)) / noise
        return np.concatenate([errors.ravel(), (x[1:4] - centre) / _REACH, x[4:]])

    best = least_squares(residuals, [1, *centre, *np.zeros(doubts.shape[-1])], loss="soft_l1", x_scale="jac")
    errors = np.sqrt(np.linalg.pinv(best.jac.T @ best.jac).diagonal()[:4])
    mass, *found = best.x[:4]
    # A robot that weighs much less than its bare description is held up by something, or is another robot.
    errors[(errors > _SURE) | (errors[0] > _SURE[0]) | (mass < -_SURE[0])] = np.inf
    if mass < max(_LEAST_MASS, errors[0]):
        errors[1:] = np.inf
    centre = np.where(np.isfinite(errors[1:]), np.round(found, 3), centre)
    payload = Payload(mass=round(mass, 2), centre=centre.tolist()) if mass >= max(_LEAST_MASS, errors[0]) else Payload()
    return Weighing(payload if np.isfinite(errors[0]) else own, errors, best.x[4:])
