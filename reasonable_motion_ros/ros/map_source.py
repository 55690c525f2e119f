"""Keep the predictor on the newest good map, from `map_path` or from the topic."""

from typing import Any

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from reasonable_motion_ros.core.errors import InputError
from reasonable_motion_ros.messages.maps import MAP_TYPES, map_bytes
from reasonable_motion_ros.predictor import Predictor
from reasonable_motion_ros.ros import memory
from reasonable_motion_ros.ros.health import ERROR, WARN, Status
from reasonable_motion_ros.ros.map_job import MapJob, MapRequest
from reasonable_motion_ros.ros.node_config import NodeConfig
from reasonable_motion_ros.ros.preparation import Preparer
from reasonable_motion_ros.ros.topics import Input, qos


class MapSource:
    def __init__(
        self, node: Node, config: NodeConfig, predictor: Predictor, status: Status
    ) -> None:
        self._config, self._predictor, self._status = config, predictor, status
        self._log = node.get_logger()
        self.input = Input(node, "~/input/map", MAP_TYPES, self._on_message, latched=True)
        self._markers = node.create_publisher(
            MarkerArray, "~/output/map_markers", qos(latched=True)
        )
        self._request: MapRequest | None = None  # the latest
        self._job: MapJob | None = None
        self._preparer = Preparer(predictor, status, self._log)
        status.values["maps_loaded"] = 0
        self.configure(config, reload=True)

    def configure(self, config: NodeConfig, reload: bool) -> None:
        """With `reload`, read the map again, from where and with the origin that is now set."""
        self._config = config
        if not reload:
            return
        last, self._request = self._request, None
        # Of several maps in a folder, only the topic says which one Autoware uses.
        self._listens = not config.names_one_map()
        if not self._listens:
            self.input.close()
        if self._listens and last and last.data is not None:
            self._load(last.name, last.data)
        elif config.map_path:
            self._load(str(config.map_file), None)

    def poll(self) -> None:
        if self._listens:
            self.input.refresh()
        if self._job:
            self._collect(self._job)
        self._preparer.poll()
        waiting = f"waiting for {self.input.topic} or map_path"
        cause = f"loading {self._job.request.name}" if self._job else waiting
        absent = "" if self._predictor.graph else f"no map, so every mode is a fallback: {cause}"
        self._status.set("absent", WARN, absent, log=False)
        self._status.set("type", ERROR, self.input.problem)

    def close(self) -> None:
        if self._job:
            self._job.cancel()
            self._job = None

    def _on_message(self, message: Any, _: str) -> None:
        self._load(self.input.topic, map_bytes(message))

    def _load(self, name: str, data: bytes | None) -> None:
        config = self._config
        request = MapRequest(name, data, config.origin, config.map_frame, config.map_bridge_gaps)
        if request != self._request:  # some publishers repeat the same map every second
            self.close()
            self._predictor.close()  # a solver's process that starts afresh is far smaller
            memory.give_back()
            self._request, self._job = request, MapJob(request, self._config.map_timeout_s)

    def _collect(self, job: MapJob) -> None:
        try:
            loaded = job.result()
            if loaded is None:
                return
            self._predictor.set_graph(loaded.graph)
            self._predictor.warm_up()
        except InputError as error:
            kept = "; the last good map stays" if self._predictor.graph else ""
            self._status.set("broken", ERROR, f"{error}{kept}")
        else:
            road_map = loaded.graph.map
            lanes = len({lane.id for lane in road_map.lanes})  # as `map` counts them
            self._markers.publish(loaded.markers)
            self._status.set("broken", ERROR, "")
            self._status.set("doubts", WARN, "; ".join(road_map.doubts))
            self._status.values["maps_loaded"] += 1
            self._status.values.update(
                map=road_map.name,
                lanes=lanes,
                skipped=len(road_map.skipped),
                gaps=loaded.gaps,
                bridged=loaded.bridged,
                projection=road_map.projection,
            )
            self._log.info(
                f"loaded {road_map.name}: {lanes} lanes, "
                f"{len(road_map.skipped)} elements skipped; projection: {road_map.projection}"
            )
            if loaded.gaps:
                self._log.warning(
                    f"pairs of lanes that touch without sharing points: {loaded.gaps}. "
                    "No mode follows the lanes across them; `reasonable-motion map` lists them"
                )
            memory.collect_everything()
        self._job = None
