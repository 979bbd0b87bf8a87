"""Coming to rest: the policy brakes, then the joint targets are frozen until something disturbs the robot."""

from collections import deque

import numpy as np

_WINDOW_SECONDS = 0.4  # about a stride, so that the mean target is a stance even if the feet still step
_BLEND_SECONDS = 0.3
_GIVE_UP_SECONDS = 2.0  # a policy that has not stood still by now never will
_STILL, _SLOW = 0.06, 0.25  # m/s
_LEVEL = 0.3  # rad
_SHOVED, _TIPPED = 0.3, 0.15  # m/s, and rad beyond the lean at which the hold began


class Stance:
    """Decides when to take over from a braking policy, and what to hold."""

    def __init__(self, hz: float) -> None:
        self._hz = hz
        self._targets: deque[np.ndarray] = deque(maxlen=max(1, round(_WINDOW_SECONDS * hz)))
        self.release()

    def release(self) -> None:
        """The robot walks: start afresh at the next `brake`."""
        self.holding = False
        self._steps = 0
        self._targets.clear()

    def release_hold(self) -> None:
        """Hand back to the policy, if the robot was being held."""
        if self.holding:
            self.release()

    def brake(self, target: np.ndarray, speed: float, lean: float) -> None:
        """Note one step of the braking policy. `holding` turns true once the robot is slow and level."""
        self._targets.append(target)
        self._steps += 1
        slow_enough = _SLOW if self._steps > _GIVE_UP_SECONDS * self._hz else _STILL
        if len(self._targets) == self._targets.maxlen and speed < slow_enough and lean < _LEVEL:
            self.holding, self._steps, self._lean = True, 0, lean
            self._held = np.mean(self._targets, axis=0)

    def hold(self) -> np.ndarray:
        """The next target: from the policy's last to the mean of its last few, and then constant."""
        self._steps += 1
        left = max(0.0, 1 - self._steps / (_BLEND_SECONDS * self._hz))
        return self._held + left * (self._targets[-1] - self._held)

    def disturbed(self, speed: float, lean: float) -> bool:
        """Whether the held robot needs the policy to catch it."""
        return speed > _SHOVED or lean > self._lean + _TIPPED
