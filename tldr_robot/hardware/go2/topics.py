"""The Go2's DDS types and topics. The types must be the vendor's to the letter, because peers compare their hashes."""

from cyclonedds.idl.types import array, byte, float32, int16, int32, int64, sequence, uint16, uint32

from tldr_robot.dds.idl import message_type, type_hashes
from tldr_robot.dds.participant import Channel
from tldr_robot.errors import RunError
from tldr_robot.hardware.scans import PointCloud2

_HEADER = {
    "head": array[byte, 2],
    "level_flag": byte,
    "frame_reserve": byte,
    "sn": array[uint32, 2],
    "version": array[uint32, 2],
    "bandwidth": uint16,
}
_MotorCmd = message_type(
    "unitree_go/MotorCmd", mode=byte, **dict.fromkeys(("q", "dq", "tau", "kp", "kd"), float32), reserve=array[uint32, 3]
)
LowCmd = message_type(
    "unitree_go/LowCmd",
    **_HEADER,
    motor_cmd=array[_MotorCmd, 20],
    bms_cmd=message_type("unitree_go/BmsCmd", off=byte, reserve=array[byte, 3]),
    wireless_remote=array[byte, 40],
    led=array[byte, 12],
    fan=array[byte, 2],
    gpio=byte,
    reserve=uint32,
    crc=uint32,
)
_ImuState = message_type(
    "unitree_go/IMUState",
    quaternion=array[float32, 4],
    **dict.fromkeys(("gyroscope", "accelerometer", "rpy"), array[float32, 3]),
    temperature=byte,
)
_MotorState = message_type(
    "unitree_go/MotorState",
    mode=byte,
    **dict.fromkeys(("q", "dq", "ddq", "tau_est", "q_raw", "dq_raw", "ddq_raw"), float32),
    temperature=byte,
    lost=uint32,
    reserve=array[uint32, 2],
)
_BmsState = message_type(
    "unitree_go/BmsState",
    **dict.fromkeys(("version_high", "version_low", "status", "soc"), byte),
    current=int32,
    cycle=uint16,
    bq_ntc=array[byte, 2],
    mcu_ntc=array[byte, 2],
    cell_vol=array[uint16, 15],
)
LowState = message_type(
    "unitree_go/LowState",
    **_HEADER,
    imu_state=_ImuState,
    motor_state=array[_MotorState, 20],
    bms_state=_BmsState,
    foot_force=array[int16, 4],
    foot_force_est=array[int16, 4],
    tick=uint32,
    wireless_remote=array[byte, 40],
    bit_flag=byte,
    adc_reel=float32,
    temperature_ntc1=byte,
    temperature_ntc2=byte,
    power_v=float32,
    power_a=float32,
    fan_frequency=array[uint16, 4],
    reserve=uint32,
    crc=uint32,
)

Identity = message_type("unitree_api/RequestIdentity", id=int64, api_id=int64)
Lease = message_type("unitree_api/RequestLease", id=int64)
RequestPolicy = message_type("unitree_api/RequestPolicy", priority=int32, noreply=bool)
RequestHeader = message_type("unitree_api/RequestHeader", identity=Identity, lease=Lease, policy=RequestPolicy)
Request = message_type("unitree_api/Request", header=RequestHeader, parameter=str, binary=sequence[byte])
Status = message_type("unitree_api/ResponseStatus", code=int32)
ResponseHeader = message_type("unitree_api/ResponseHeader", identity=Identity, status=Status)
Response = message_type("unitree_api/Response", header=ResponseHeader, data=str, binary=sequence[byte])

_VENDORS_HASHES = {
    LowCmd: ("832876ceec9737d69f6ed62a3f63", "52cc8eb0d427d692aa2b20a90540"),
    LowState: ("853a99e23d0daa1610b65c526b40", "08f239c471d3a27e67e7c7723184"),
    PointCloud2: ("7f62a48efc63a8a6fe5f9eda06d7", "f6f1a7b4132f17b4ae1d7377c5bc"),
    Request: ("cba4dc965d393ada76b4de081925", "c47a4429fcbf539486498753c48f"),
    Response: ("48c997d379c3e18c530b5f8fe946", "d1c32cc02214901a464a6c51325d"),
}

COMMANDS, STATES = Channel("rt/lowcmd", LowCmd), Channel("rt/lowstate", LowState)
CLOUDS = Channel("rt/utlidar/cloud", PointCloud2)
SWITCHER, SPORT = "motion_switcher", "sport"
CHECK_MODE, SELECT_MODE, RELEASE_MODE = 1001, 1002, 1003
STAND_DOWN = 1005
BUSY, UNKNOWN_MODE = 7002, 7004
WAITING = 16


def service_channels(name: str) -> tuple[Channel, Channel]:
    """The requests to one of the robot's services, and its responses."""
    return Channel(f"rt/api/{name}/request", Request), Channel(f"rt/api/{name}/response", Response)


def for_reading(channel: Channel) -> Channel:
    """Readers are best effort, like the vendor's. A few messages may wait, so that no press of a button is missed."""
    return channel._replace(reliable=False, depth=WAITING)


def check_types() -> None:
    """Call this before opening a topic: the robot's DDS can crash when it meets a type with another hash."""
    for kind, hashes in _VENDORS_HASHES.items():
        if type_hashes(kind) != hashes:
            raise RunError(
                f"This version of cyclonedds gives {kind.__name__} another hash than the Go2's, which could crash the "
                "robot's software. Install cyclonedds 11.0.1."
            )
