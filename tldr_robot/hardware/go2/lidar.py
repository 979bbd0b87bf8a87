"""The Go2's own lidar. Of its topics, only the raw cloud goes on while the robot's own controller is off."""

from tldr_robot.dds.network import Network
from tldr_robot.dds.participant import Participant
from tldr_robot.hardware.go2 import topics
from tldr_robot.hardware.scans import PointCloud2, read_scan
from tldr_robot.navigation.lidar.scan import GO2_L1, GO2_L2, Lidar, Mount, Scan
from tldr_robot.robot.reading import Reading

_MOST_OF_L1 = 2400  # An L1 sends about 1,400 points in a cloud, and an L2 about 4,000.


class Go2Lidar(Lidar):
    """Without a `mount`, the size of the clouds tells which of the two models it is, and so how it is turned."""

    def __init__(self, network: Network, mount: Mount | None = None) -> None:
        topics.check_types()
        self._dds, self._mount, self._problem = Participant(network), mount, ""
        self._reader = self._dds.reader(topics.CLOUDS._replace(reliable=False))

    def take(self, reading: Reading) -> Scan | None:
        for data in self._reader.take():
            try:
                scan = read_scan(PointCloud2, data)[1]
            except ValueError as error:
                self._problem = f"a cloud from the Go2 was ignored, because {error}"
                return None
            self._mount = self._mount or (GO2_L2 if len(scan.points) > _MOST_OF_L1 else None)
            return scan._replace(mount=(self._mount or GO2_L1).matrix)
        return None

    def silence(self) -> str:
        return self._problem or f"nothing comes on {topics.CLOUDS.topic}. Is the lidar switched on, and turning?"

    def close(self) -> None:
        self._dds.close()
