"""The ROS 2 messages that the node reads and writes, and its topics."""

from typing import Any

from cyclonedds.idl.types import array, bounded_str, byte, float32, float64, sequence, uint32

from tldr_robot.dds.idl import message_type
from tldr_robot.dds.participant import Channel
from tldr_robot.hardware.scans import Header, LaserScan, PointCloud2, Time
from tldr_robot.ros.shared import NODE

Empty = message_type("std_msgs/Empty", structure_needs_at_least_one_member=byte)
String = message_type("std_msgs/String", data=str)
Point = message_type("geometry_msgs/Point", x=float64, y=float64, z=float64)
Vector3 = message_type("geometry_msgs/Vector3", x=float64, y=float64, z=float64)
Quaternion = message_type("geometry_msgs/Quaternion", x=float64, y=float64, z=float64, w=float64)
Pose = message_type("geometry_msgs/Pose", position=Point, orientation=Quaternion)
PoseStamped = message_type("geometry_msgs/PoseStamped", header=Header, pose=Pose)
PoseWithCovariance = message_type("geometry_msgs/PoseWithCovariance", pose=Pose, covariance=array[float64, 36])
PoseWithCovarianceStamped = message_type(
    "geometry_msgs/PoseWithCovarianceStamped", header=Header, pose=PoseWithCovariance
)
Twist = message_type("geometry_msgs/Twist", linear=Vector3, angular=Vector3)
TwistStamped = message_type("geometry_msgs/TwistStamped", header=Header, twist=Twist)
TwistWithCovariance = message_type("geometry_msgs/TwistWithCovariance", twist=Twist, covariance=array[float64, 36])
Transform = message_type("geometry_msgs/Transform", translation=Vector3, rotation=Quaternion)
TransformStamped = message_type(
    "geometry_msgs/TransformStamped", header=Header, child_frame_id=str, transform=Transform
)
TFMessage = message_type("tf2_msgs/TFMessage", transforms=sequence[TransformStamped])
Odometry = message_type(
    "nav_msgs/Odometry", header=Header, child_frame_id=str, pose=PoseWithCovariance, twist=TwistWithCovariance
)
MapMetaData = message_type(
    "nav_msgs/MapMetaData", map_load_time=Time, resolution=float32, width=uint32, height=uint32, origin=Pose
)
OccupancyGrid = message_type("nav_msgs/OccupancyGrid", header=Header, info=MapMetaData, data=sequence[byte])
Path = message_type("nav_msgs/Path", header=Header, poses=sequence[PoseStamped])
JointState = message_type(
    "sensor_msgs/JointState",
    header=Header,
    name=sequence[str],
    position=sequence[float64],
    velocity=sequence[float64],
    effort=sequence[float64],
)
Imu = message_type(
    "sensor_msgs/Imu",
    header=Header,
    orientation=Quaternion,
    orientation_covariance=array[float64, 9],
    angular_velocity=Vector3,
    angular_velocity_covariance=array[float64, 9],
    linear_acceleration=Vector3,
    linear_acceleration_covariance=array[float64, 9],
)
BatteryState = message_type(
    "sensor_msgs/BatteryState",
    header=Header,
    **dict.fromkeys(("voltage", "temperature", "current", "charge", "capacity", "design_capacity"), float32),
    percentage=float32,
    **dict.fromkeys(("power_supply_status", "power_supply_health", "power_supply_technology"), byte),
    present=bool,
    **dict.fromkeys(("cell_voltage", "cell_temperature"), sequence[float32]),
    **dict.fromkeys(("location", "serial_number"), str),
)

HASHES = {
    LaserScan: "64c191398013af96509d518dac71d5164f9382553fce5c1f8cca5be7924bd828",
    PointCloud2: "9198cabf7da3796ae6fe19c4cb3bdd3525492988c70522628af5daa124bae2b5",
    String: "df668c740482bbd48fb39d76a70dfd4bd59db1288021743503259e948f6b1a18",
    BatteryState: "4bee5dfce981c98faa6828b868307a0a73f992ed0789f374ee96c8f840e69741",
    Empty: "20b625256f32d5dbc0d04fee44f43c41e51c70d3502f84b4a08e7a9c26a96312",
    PoseStamped: "10f3786d7d40fd2b54367835614bff85d4ad3b5dab62bf8bca0cc232d73b4cd8",
    PoseWithCovarianceStamped: "26432f9803e43727d3c8f668d1fdb3c630f548af631e2f4e31382371bfea3b6e",
    Twist: "9c45bf16fe0983d80e3cfe750d6835843d265a9a6c46bd2e609fcddde6fb8d2a",
    TwistStamped: "5f0fcd4f81d5d06ad9b4c4c63e3ea51b82d6ae4d0558f1d475229b1121db6f64",
    TFMessage: "e369d0f05a23ae52508854b66f6aa0437f3449d652e8cbf22d5abe85d020f087",
    Odometry: "3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0",
    OccupancyGrid: "8d348150c12913a31ee0ec170fbf25089e4745d17035792a1ba94d6f0bc0cfc7",
    Path: "1957a5bb3cee5da65c4e52e52b65a93df227efce4c20f8458b36e73066ca334b",
    JointState: "a13ee3a330e346c9d87b5aa18d24e11690752bd33a0350f11c5882bc9179260e",
    Imu: "7d9a00ff131080897a5ec7e26e315954b8eae3353c3f995c55faf71574000b5b",
}
"""Each type's RIHS01 hash, by which ROS checks that two ends mean the same type."""


def channel(topic: str, kind: Any, **qos: Any) -> Channel:
    """A ROS topic, such as `/odom`, as DDS knows it. The keywords are `Channel`'s."""
    return Channel(f"rt{topic}", kind, user_data=f"typehash=RIHS01_{HASHES[kind]};".encode(), **qos)


FOR_FAST_DDS = (
    # Fast DDS 3, whose vendor number this is, describes types in its own way, and Cyclone would send it nothing.
    "<Compatibility><IgnoreTypeInformation>1.15</IgnoreTypeInformation></Compatibility>"
    # Without key hashes, Fast DDS goes on listing readers and writers that we have closed.
    "<Internal><GenerateKeyhash>true</GenerateKeyhash></Internal>"
)
CANCEL, STATUS = f"/{NODE}/cancel", f"/{NODE}/status"
STATIC_TRANSFORMS = channel("/tf_static", TFMessage, latched=True, depth=100)
INCOMING = [  # Of what comes together, the later here has the last word.
    channel("/tf", TFMessage, reliable=False, depth=100),
    STATIC_TRANSFORMS,
    # AMCL latches its pose, and other localisers may not.
    *(channel("/amcl_pose", PoseWithCovarianceStamped, latched=latched) for latched in (True, False)),
    channel("/initialpose", PoseWithCovarianceStamped),
    channel("/goal_pose", PoseStamped),
    channel(CANCEL, Empty),
]
VELOCITIES = [channel("/cmd_vel", kind, reliable=False) for kind in (Twist, TwistStamped)]
"""One is read at a time. A best-effort reader hears every kind of writer, and a late velocity is of no use."""
NAV2 = "rt/navigate_to_pose/_action/status"
"""Nav2's navigator, which takes `/goal_pose` too, publishes this."""
OUTGOING = {
    "/odom": channel("/odom", Odometry, depth=10),
    "/tf": channel("/tf", TFMessage, depth=100),
    "/joint_states": channel("/joint_states", JointState, depth=10),
    "/imu": channel("/imu", Imu, depth=10),
    "/battery_state": channel("/battery_state", BatteryState),
    STATUS: channel(STATUS, String, latched=True, depth=10),
}
OUTGOING_WITH_PLACE = {"/map": channel("/map", OccupancyGrid, latched=True), "/plan": channel("/plan", Path)}
DESCRIPTION = channel("/robot_description", String, latched=True)


def node_announcement(
    name: str, participant: bytes, readers: list[bytes], writers: list[bytes], distribution: str
) -> tuple[Channel, Any]:
    """The channel and the message that make a participant appear as the node `name`, from the GUIDs of its parts.

    A GUID is padded to 24 bytes up to Humble, and with the wrong size ROS lists no node.
    """
    size = 24 if distribution.strip().lower() in ("foxy", "galactic", "humble") else 16
    gid = message_type("rmw_dds_common/Gid", data=array[byte, size])
    node = message_type(
        "rmw_dds_common/NodeEntitiesInfo",
        node_namespace=bounded_str[256],
        node_name=bounded_str[256],
        reader_gid_seq=sequence[gid],
        writer_gid_seq=sequence[gid],
    )
    info = message_type("rmw_dds_common/ParticipantEntitiesInfo", gid=gid, node_entities_info_seq=sequence[node])
    own, reading, writing = ([gid(g.ljust(size, b"\0")) for g in guids] for guids in ([participant], readers, writers))
    user_data = b"typehash=RIHS01_91a0593bacdcc50ea9bdcf849a938b128412cc1ea821245c663bcd26f83c295e;" * (size == 16)
    where = Channel("ros_discovery_info", info, latched=True, user_data=user_data)
    return where, info(own[0], [node("/", name, reading, writing)])
