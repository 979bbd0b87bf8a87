"""The torque and power limit. Plain Python, because the link process applies it to every packet."""

from collections.abc import Sequence

Values = Sequence[float]


def limit_effort(
    target: Values, kp: Values, kd: Values, q: Values, dq: Values, max_torque: Values, max_power: float
) -> list[float]:
    """`target`, drawn toward the measured angles `q` as far as the limits need, and never past them.

    Each torque kp·(target − q) − kd·dq is held to `max_torque`, and the sum of the joints' positive
    power to `max_power`. Only the spring is weakened: damping takes energy out, so it is left alone.
    """
    asked = [p * (t - x) - d * v for t, p, d, x, v in zip(target, kp, kd, q, dq, strict=True)]
    allowed = [max(-most, min(most, torque)) for torque, most in zip(asked, max_torque, strict=True)]
    power = sum(max(0.0, torque * v) for torque, v in zip(allowed, dq, strict=True))
    if power > max_power:
        allowed = [t * max_power / power if t * v > 0 else t for t, v in zip(allowed, dq, strict=True)]
    limited = list(target)
    for j, torque in enumerate(allowed):
        if torque != asked[j] and kp[j] > 0:
            low, high = sorted((q[j], target[j]))
            limited[j] = max(low, min(high, q[j] + (torque + kd[j] * dq[j]) / kp[j]))
    return limited
