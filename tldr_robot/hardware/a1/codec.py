"""The A1's low-level packets as they are on the wire, which is not as the vendor's header lays them out."""

import struct

from tldr_robot.hardware.messages import (
    MOTORS,
    NO_POSITION,
    NO_VELOCITY,
    SERVO,
    MotorCommand,
    RobotState,
    WireError,
    check_command,
    check_state,
    require_finite,
)
from tldr_robot.hardware.packing import KD_SCALE, KP_SCALE, TAU_SCALE, fixed, seal, unseal

_LOW_LEVEL, _REMOTE_HEAD = 0xFF, 0x5155
_SLOTS = 20
_COMMAND = struct.Struct("<B9x" + "Bffhhh12x" * _SLOTS + "56x4x")
_STATE = struct.Struct(
    "<B9x13fb" + "Bff2xh10xbII" * MOTORS + f"{32 * (_SLOTS - MOTORS)}x" + "4h8xI" + "HH3f4xf16x" + "4x4x"
)
COMMAND_SIZE, STATE_SIZE = _COMMAND.size, _STATE.size
_UNUSED_SLOTS = (SERVO, NO_POSITION, NO_VELOCITY, 0, 0, 0) * (_SLOTS - MOTORS)


def encode_command(command: MotorCommand) -> bytes:
    """The packet for `command`. Raises WireError rather than let a value wrap, or a gain be negative."""
    check_command(command)
    q, dq, tau, kp, kd, servo = command
    modes = [SERVO if on else 0 for on in servo]
    try:
        motors = zip(modes, q, dq, fixed(tau, TAU_SCALE), fixed(kp, KP_SCALE), fixed(kd, KD_SCALE), strict=True)
        fields = [field for motor in motors for field in motor]
        return seal(_COMMAND.pack(_LOW_LEVEL, *fields, *_UNUSED_SLOTS))
    except (struct.error, OverflowError):
        raise WireError("invalid", "a value does not fit its field") from None


def encode_state(state: RobotState) -> bytes:
    """The packet for `state`, with zeros in the fields that nothing reads."""
    imu = (*state.quaternion, *state.gyroscope, *state.accelerometer, *state.rpy)
    require_finite((*imu, *state.q, *state.dq, *state.tau, *state.sticks))
    try:
        tau, words = fixed(state.tau, TAU_SCALE), (state.error[::2], state.error[1::2])
        motors = zip(state.mode, state.q, state.dq, tau, state.temperature, *words, strict=True)
        fields = [field for motor in motors for field in motor]
        remote = (_REMOTE_HEAD, state.buttons, *state.sticks) if state.remote else (0,) * 6
        head = (_LOW_LEVEL if state.low_level else 0, *imu, state.imu_temperature)
        return seal(_STATE.pack(*head, *fields, *state.foot_force, state.tick, *remote))
    except (struct.error, OverflowError):
        raise WireError("invalid", "a value does not fit its field") from None


def decode_command(packet: bytes) -> MotorCommand:
    """The command in `packet`. Raises WireError unless it is whole, finite and of the low level."""
    level, *slots = unseal(_COMMAND, packet)
    q, dq, tau, kp, kd = (slots[field : 6 * MOTORS : 6] for field in range(1, 6))
    require_finite((*q, *dq))
    if level != _LOW_LEVEL or min(*kp, *kd) < 0:
        raise WireError("invalid", "not a low-level command with gains of zero or more")
    scaled = ([v / scale for v in values] for values, scale in ((tau, TAU_SCALE), (kp, KP_SCALE), (kd, KD_SCALE)))
    tau, kp, kd = scaled
    return MotorCommand(q, dq, tau, kp, kd, [mode == SERVO for mode in slots[: 6 * MOTORS : 6]])


def decode_state(packet: bytes) -> RobotState:
    """The state in `packet`. Raises WireError unless it is whole, finite and has a real orientation."""
    fields = unseal(_STATE, packet)
    imu, motors, rest = fields[1:14], fields[15 : 15 + 7 * MOTORS], fields[15 + 7 * MOTORS :]
    mode, q, dq, tau, temperature, *words = (motors[field::7] for field in range(7))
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
        mode=mode,
        error=[word for pair in zip(*words, strict=True) for word in pair],
        imu_temperature=fields[14],
        remote=any(rest[5:]),
        low_level=fields[0] == _LOW_LEVEL,
    )
    return check_state(state)
