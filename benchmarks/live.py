"""Time the live node, from a tracker's message going out to the answer coming back over DDS.

python benchmarks/live.py MAP [--tracks 100] [--people 0] [--seconds 60] [--soak]
                              [--everything] [--autoware]

The node and the process that solves ahead for it share one core, and are counted together.
`cpu_ms` is for a tick. `stolen` is the share of a core that a hypervisor gave to something else.
"""

import os
import uuid
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from math import hypot
from pathlib import Path
from struct import unpack_from
from time import perf_counter
from typing import Any

import numpy as np
import psutil
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from traffic import STEP_S, traffic

from reasonable_motion_ros import Track
from reasonable_motion_ros.maps.load import read_map
from reasonable_motion_ros.messages.cdr import CdrWriter
from reasonable_motion_ros.messages.markers import MARKER_ARRAY
from reasonable_motion_ros.messages.predicted_objects import PREDICTED_OBJECTS
from reasonable_motion_ros.messages.stamps import NS_PER_S
from reasonable_motion_ros.messages.trackers import AUTOWARE_TYPES, TRACK_ARRAY
from reasonable_motion_ros.messages.transforms import yaw_quaternion
from reasonable_motion_ros.messages.writers import MODE_ARRAY, track_array
from reasonable_motion_ros.ros.session import PREFIX, Session, node_session
from reasonable_motion_ros.ros.topics import message_class, qos

OUTPUTS = {"modes": MODE_ARRAY, "objects": PREDICTED_OBJECTS, "markers": MARKER_ARRAY}
LABELS = {"car": 1, "pedestrian": 7}  # Autoware's
STEP_NS = round(STEP_S * NS_PER_S)
JUMP_STEPS, SWAP_STEPS = 900, 1800  # of a soak


def tracked_objects(tracks: Sequence[Track], stamp_ns: int, frame: str) -> bytes:
    out = CdrWriter()
    out.header(stamp_ns, frame)
    out.put("I", len(tracks))
    for track in tracks:
        state = np.zeros(127)  # pose, twist and acceleration, each with its covariance
        state[:7] = track.x, track.y, track.z, *yaw_quaternion(track.heading)
        state[43] = hypot(track.vx, track.vy)
        out.raw(uuid.uuid5(uuid.NAMESPACE_OID, track.id).bytes, 1)
        out.put("fIBf", 1.0, 1, LABELS[track.kind], 1.0)
        out.doubles(state)
        out.put("B?BIddd", 2, False, 0, 0, track.length, track.width, 1.5)
    return out.finish()


class Stopwatch:
    """Latencies by topic. Only the stamp of an answer is read, so that listening costs little."""

    def __init__(self, session: Session, topics: Sequence[str]) -> None:
        self.sent_s: dict[int, float] = {}
        self.latencies_ms: dict[str, list[float]] = {topic: [] for topic in topics}
        for topic in topics:
            kind, name = message_class(OUTPUTS[topic]), f"{PREFIX}output/{topic}"
            session.node.create_subscription(kind, name, self._hear(topic), qos(), raw=True)

    def _hear(self, topic: str) -> Any:
        def hear(data: bytes) -> None:
            sec, nanosec = unpack_from("<iI", data, 8 if topic == "markers" else 4)
            if sent_s := self.sent_s.get(sec * NS_PER_S + nanosec):
                self.latencies_ms[topic].append(1000 * (perf_counter() - sent_s))

        return hear


def run(session: Session, arguments: Namespace) -> None:
    tracker = AUTOWARE_TYPES[0] if arguments.autoware else TRACK_ARRAY
    write = tracked_objects if arguments.autoware else track_array
    topics = list(OUTPUTS) if arguments.everything else ["modes"]
    watch = Stopwatch(session, topics)
    publisher = session.publisher("input/objects", message_class(tracker))
    clock = arguments.soak and session.publisher("/clock", Clock)
    setter = session.node.create_client(SetParameters, PREFIX + "set_parameters")
    swap = [Parameter("map_path", value=str(arguments.map)).to_parameter_msg()]
    scenes = traffic(read_map(arguments.map), arguments.tracks, people=arguments.people)
    session.wait_for(lambda: session.values("map").get("lanes"), "the map", 300)
    node = psutil.Process(session.process.pid)
    session.wait_for(node.children, "the process that solves ahead")

    def processes() -> list[psutil.Process]:
        return [node, *node.children(recursive=True)]

    def cpu_used_s() -> float:
        return sum(sum(process.cpu_times()[:4]) for process in processes())

    if not arguments.unpinned:
        for thread in (thread for process in processes() for thread in process.threads()):
            os.sched_setaffinity(thread.id, {max(os.sched_getaffinity(0))})

    steps = round(arguments.seconds / STEP_S)
    window, overloads, cpu_s = steps // arguments.rows, 0, cpu_used_s()
    print("until_s  topic    answered_hz  p50_ms  p99_ms  overloaded  cpu_ms  memory_mb  stolen")
    start_s, stolen_s = perf_counter(), psutil.cpu_times().steal
    for step in range(1, steps + 1):
        stamp_ns = (1000 + (step % JUMP_STEPS if arguments.soak else step)) * STEP_NS
        data = write(next(scenes), stamp_ns, "map")
        if clock:
            now = Clock()
            now.clock.sec, now.clock.nanosec = divmod(stamp_ns, NS_PER_S)
            clock.publish(now)
            if step % SWAP_STEPS == SWAP_STEPS // 2:
                setter.call_async(SetParameters.Request(parameters=swap))
        watch.sent_s[stamp_ns] = perf_counter()
        publisher.publish(data)
        session.spin(max(start_s + step * STEP_S - perf_counter(), 0.01))
        if step % window:
            continue
        before = overloads, cpu_s, stolen_s
        overloads = int(session.values("timing").get("overloads_total", 0))
        cpu_s, stolen_s = cpu_used_s(), psutil.cpu_times().steal
        for topic, latencies_ms in watch.latencies_ms.items():
            p50, p99 = np.percentile(latencies_ms or [np.nan], [50, 99])
            print(
                f"{step * STEP_S:7.0f}  {topic:<8} {len(latencies_ms) / window / STEP_S:11.1f}"
                f"{p50:8.1f}{p99:8.1f}{(overloads - before[0]) / window / arguments.tracks:12.1%}"
                f"{1000 * (cpu_s - before[1]) / window:8.1f}"
                f"{sum(process.memory_info().rss for process in processes()) / 1e6:11.0f}"
                f"{(stolen_s - before[2]) / window / STEP_S:8.1%}",
                flush=True,
            )
            latencies_ms.clear()


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("map", type=Path)
    parser.add_argument("--tracks", type=int, default=100)
    parser.add_argument("--people", type=int, default=0, help="how many of the tracks walk")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--rows", type=int, default=3, help="periods to report on")
    parser.add_argument("--profile", default="default")
    parser.add_argument("--everything", action="store_true", help="markers and objects too")
    parser.add_argument("--autoware", action="store_true", help="send TrackedObjects")
    parser.add_argument("--soak", action="store_true", help="also swap maps and jump the clock")
    parser.add_argument("--unpinned", action="store_true", help="let the node use every core")
    arguments = parser.parse_args()
    settings = {"profile": arguments.profile, "use_sim_time": arguments.soak}
    with node_session(map_path=arguments.map, **settings) as session:
        run(session, arguments)


if __name__ == "__main__":
    main()
