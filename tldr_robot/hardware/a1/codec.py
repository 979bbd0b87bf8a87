"""The A1's low-level packets as they are on the wire, which is not as the vendor's header lays them out."""

import struct

from tldr_robot.hardware.messages import (
    MOTORS,
    NO_POSITION,
    NO_VELOCITY,
    MotorCommand,
    RobotState,
    WireError,
    check_command,
    check_state,
    require_finite,
)
from tldr_robot.hardware.packing import KD_SCALE, KP_SCALE, TAU_SCALE, fixed, seal, unseal

_LOW_LEVEL, _SERVO, _REMOTE_HEAD = 0xFF, 0x0A, 0x5155
_SLOTS = 20
_COMMAND = struct.Struct("<B9x" + "Bffhhh12x" * _SLOTS + "56x4x")
_STATE = struct.Struct(
    "<B9x13fx" + "Bff2xh10xb8x" * MOTORS + f"{32 * (_SLOTS - MOTORS)}x" + "4h8xI" + "HH3f4xf16x" + "4x4x"
)
COMMAND_SIZE, STATE_SIZE = _COMMAND.size, _STATE.size
_UNUSED_SLOTS = (_SERVO, NO_POSITION, NO_VELOCITY, 0, 0, 0) * (_SLOTS - MOTORS)


def encode_command(command: MotorCommand) -> bytes:
    """The packet for `command`. Raises WireError rather than let a value wrap, or a gain be negative."""
    check_command(command)
    q, dq, tau, kp, kd = command
    try:
        motors = zip(q, dq, fixed(tau, TAU_SCALE), fixed(kp, KP_SCALE), fixed(kd, KD_SCALE), strict=True)
        fields = [field for motor in motors for field in (_SERVO, *motor)]
        return seal(_COMMAND.pack(_LOW_LEVEL, *fields, *_UNUSED_SLOTS))
    except (struct.error, OverflowError):
        raise WireError("invalid", "a value does not fit its field") from None


def encode_state(state: RobotState) -> bytes:
    """The packet for `state`, with zeros in the fields that nothing reads."""
    imu = (*state.quaternion, *state.gyroscope, *state.accelerometer, *state.rpy)
    require_finite((*imu, *state.q, *state.dq, *state.tau, *state.sticks))
    try:
        motors = zip(state.q, state.dq, fixed(state.tau, TAU_SCALE), state.temperature, strict=True)
        fields = [field for motor in motors for field in (_SERVO, *motor)]
        remote = (_REMOTE_HEAD, state.buttons, *state.sticks)
        return seal(_STATE.pack(_LOW_LEVEL, *imu, *fields, *state.foot_force, state.tick, *remote))
    except (struct.error, OverflowError):
        raise WireError("invalid", "a value does not fit its field") from None


def decode_command(packet: bytes) -> MotorCommand:
    """The command in `packet`. Raises WireError unless it is whole, finite and of the low level."""
    level, *slots = unseal(_COMMAND, packet)
    q, dq, tau, kp, kd = (slots[field : 6 * MOTORS : 6] for field in range(1, 6))
    require_finite((*q, *dq))
    if level != _LOW_LEVEL or min(*kp, *kd) < 0:
        raise WireError("invalid", "not a low-level command with gains of zero or more")
    return MotorCommand(q, dq, [v / TAU_SCALE for v in tau], [v / KP_SCALE for v in kp], [v / KD_SCALE for v in kd])


def decode_state(packet: bytes) -> RobotState:
    """The state in `packet`. Raises WireError unless it is whole, finite and has a real orientation."""
    fields = unseal(_STATE, packet)
    imu, motors, rest = fields[1:14], fields[14 : 14 + 5 * MOTORS], fields[14 + 5 * MOTORS :]
    q, dq, tau, temperature = (motors[field::5] for field in range(1, 5))
    state = RobotState(
        quaternion=imu[:4],
        gyroscope=imu[4:7],
        accelerometer=imu[7:10],
        rpy=imu[10:],
        q=q,
        dq=dq,
        tau=[value / TAU_SCALE for value in tau],
        temperature=temperature,
        foot_force=rest[:4],
        tick=rest[4],
        buttons=rest[6],
        sticks=rest[7:],
    )
    return check_state(state)
