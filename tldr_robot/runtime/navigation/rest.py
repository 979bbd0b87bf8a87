"""Whether a robot that was told to stand has come to rest."""

_SETTLE_SECONDS = 0.4  # about a stride
_GIVE_UP_SECONDS = 2.0  # a policy that has not stood still by now never will
_STILL, _SLOW, _SHOVED = 0.06, 0.25, 0.3  # m/s
_LEVEL = 0.3  # rad


class Rest:
    def __init__(self, hz: float) -> None:
        self._hz = hz
        self.leave()

    def leave(self) -> None:
        self.resting, self._steps = False, 0

    def update(self, speed: float, lean: float) -> None:
        """Note one step of standing."""
        self._steps += 1
        if lean > _LEVEL or (self.resting and speed > _SHOVED):
            self.leave()
        elif self._steps >= _SETTLE_SECONDS * self._hz:
            self.resting |= speed < (_SLOW if self._steps > _GIVE_UP_SECONDS * self._hz else _STILL)
