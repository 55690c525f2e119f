"""Time the live node, from a tracker's message going out to the answer coming back over DDS.

python benchmarks/live.py MAP [--tracks 100] [--people 0] [--seconds 60] [--autoware] [--prepared]
                              [--topics objects | --everything] [--ask explain what_if]
                              [--runaway pace] [--busy] [--soak] [--beside-release]

Nothing is stored at the start, unless the map is `--prepared`. The node's processes are counted
together: `cpu_ms` is for a tick, and `memory_mb` is the peak of their proportional set size, in
which a shared page counts once. `floor_mb` is the least resident memory of the main process, which
shows a leak best. `alone` is the share of tracks for whose interactions no time was left, and
`stolen` that of a core which a hypervisor gave away.

`--ask` and `--runaway` begin with the second row, so the first shows the same node without them.
The rule runs away for trucks, which every twentieth track then is; in the scene, for any meeting.

A soak runs on simulated time, as fast as the node answers; `--seconds` and `hz` are in that time.
"""

import os
import re
import subprocess
import sys
import tempfile
import uuid
from argparse import ArgumentParser, Namespace
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import hypot, inf
from pathlib import Path
from struct import unpack_from
from threading import Thread
from time import perf_counter, sleep
from typing import Any

import numpy as np
import psutil
from asker import SERVICES, Asker, asking
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from release import ROOT, environment, versions
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from traffic import STEP_S, traffic

from reasonable_motion_ros import InputError, Predictor, Track, load_map
from reasonable_motion_ros.maps.load import read_map
from reasonable_motion_ros.messages.cdr import CdrWriter
from reasonable_motion_ros.messages.markers import MARKER_ARRAY
from reasonable_motion_ros.messages.predicted_objects import PREDICTED_OBJECTS
from reasonable_motion_ros.messages.stamps import NS_PER_S
from reasonable_motion_ros.messages.trackers import AUTOWARE_TYPES, TRACK_ARRAY
from reasonable_motion_ros.messages.transforms import yaw_quaternion
from reasonable_motion_ros.messages.worlds import GROUP_ARRAY
from reasonable_motion_ros.messages.writers import MODE_ARRAY, track_array
from reasonable_motion_ros.ros.session import PREFIX, Session, node_session
from reasonable_motion_ros.ros.topics import message_class, qos

OUTPUTS = {
    "modes": MODE_ARRAY,
    "objects": PREDICTED_OBJECTS,
    "markers": MARKER_ARRAY,
    "groups": GROUP_ARRAY,
}
UNTIMED = {
    "output/map_markers": MARKER_ARRAY,
    "debug/processing_time_ms": "autoware_internal_debug_msgs/msg/Float64Stamped",
}
RUNAWAY_STARTS = {"route": "boom, agent(truck)", "pace": "boom, agent(truck)", "scene": "boom"}
RUNAWAY = "#defined boom/0. #program {}. n(0) :- {}. n(X+1) :- n(X). :- n(X), X < 0."
TRUCK_EVERY = 20
SAMPLING_S = 0.23  # of memory; out of step with the ticks
LABELS = {"car": 1, "truck": 2, "pedestrian": 7}  # Autoware's
HEADING = (
    "until_s topic       hz  p50_ms  p99_ms  fallbacks  overloads   alone  cpu_ms"
    "  memory_mb  floor_mb  stolen"
)
STEP_NS = round(STEP_S * NS_PER_S)
JUMP_STEPS, SWAP_STEPS = 900, 1800  # of a soak
PATIENCE_S = 0.5  # for an answer in a soak


def uuid_of(track: Track) -> uuid.UUID:
    return uuid.uuid5(uuid.NAMESPACE_OID, track.id)


def tracked_objects(tracks: Sequence[Track], stamp_ns: int, frame: str) -> bytes:
    out = CdrWriter()
    out.header(stamp_ns, frame)
    out.put("I", len(tracks))
    for track in tracks:
        state = np.zeros(127)  # pose, twist and acceleration, each with its covariance
        state[:7] = track.x, track.y, track.z, *yaw_quaternion(track.heading)
        state[43] = hypot(track.vx, track.vy)
        out.raw(uuid_of(track).bytes, 1)
        out.put("fIBf", 1.0, 1, LABELS[track.kind], 1.0)
        out.doubles(state)
        out.put("B?BIddd", 2, False, 0, 0, track.length, track.width, 1.5)
    return out.finish()


class Stopwatch:
    """Latencies by topic. Only the stamp of an answer is read, so that listening costs little."""

    def __init__(self, session: Session, topics: Sequence[str]) -> None:
        self._session, self._answered_ns = session, 0
        self.sent_s: dict[int, float] = {}
        self.latencies_ms: dict[str, list[float]] = {topic: [] for topic in topics}
        for topic in topics:
            kind, name = message_class(OUTPUTS[topic]), f"{PREFIX}output/{topic}"
            session.node.create_subscription(kind, name, self._hear(topic), qos(), raw=True)

    def wait_for_answer(self, stamps_ns: Container[int]) -> None:
        with suppress(InputError):
            self._session.wait_for(lambda: self._answered_ns in stamps_ns, "an answer", PATIENCE_S)
        if self._session.process.poll() is not None:
            sys.exit("the node has exited")

    def _hear(self, topic: str) -> Any:
        def hear(data: bytes) -> None:
            sec, nanosec = unpack_from("<iI", data, 8 if topic == "markers" else 4)
            self._answered_ns = sec * NS_PER_S + nanosec
            if sent_s := self.sent_s.get(self._answered_ns):
                self.latencies_ms[topic].append(1000 * (perf_counter() - sent_s))

        return hear


class Meter:
    """The node and its children."""

    def __init__(self, session: Session) -> None:
        self._session, self._node = session, psutil.Process(session.process.pid)
        self.peak_mb, self.floor_mb = 0.0, inf
        Thread(target=self._sample_memory, daemon=True).start()

    def _sample_memory(self) -> None:
        while self._session.process.returncode is None:
            with suppress(psutil.Error):  # a child has just ended
                sizes = [own.memory_full_info() for own in self._processes()]
                self.peak_mb = max(self.peak_mb, sum(own.pss for own in sizes) / 1e6)
                self.floor_mb = min(self.floor_mb, sizes[0].rss / 1e6)
            sleep(SAMPLING_S)

    def totals(self) -> np.ndarray:
        """Ticks, fallbacks, overloads, tracks left alone, and seconds of CPU used and stolen."""
        tracks, timing = self._session.values("tracks"), self._session.values("timing")
        late = timing.get("overloads_total"), timing.get("out_of_time_for_groups_total")
        counts = timing.get("ticks"), tracks.get("fallbacks_total"), *late
        cpu_s = 0.0
        for process in self._processes():
            with suppress(psutil.Error):
                cpu_s += sum(process.cpu_times()[:4])
        return np.array([*(int(count or 0) for count in counts), cpu_s, psutil.cpu_times().steal])

    def _processes(self) -> list[psutil.Process]:
        return [self._node, *self._node.children(recursive=True)]


def swap_request(path: Path, swap: int, folder: Path) -> Any:
    """Every other swap is to a map that is not stored yet: the same, with one more tag."""
    if swap % 2 == 0 and path.suffix == ".osm":
        tag = rf'<tag k="swap" v="{swap}"/>\g<0>'
        text = re.sub(r"<tag k=.type. v=.lanelet.", tag, path.read_text(), count=1)
        for info in path.parent.glob("map_projector_info.yaml"):
            (folder / info.name).write_bytes(info.read_bytes())
        (path := folder / path.name).write_text(text)
    return SetParameters.Request(
        parameters=[Parameter("map_path", value=str(path)).to_parameter_msg()]
    )


def print_answers(asker: Asker, until_s: float, window_s: float) -> None:
    for name, answers in asker.answers.items():
        if answers:
            latencies_ms, successes = zip(*answers, strict=True)
            p50, p99 = np.percentile(latencies_ms, [50, 99])
            print(
                f"{until_s:7.0f} {name:<8}{len(answers) / window_s:6.1f}{p50:8.1f}{p99:8.1f}"
                f"  {sum(successes)} of {len(answers)} calls succeeded"
            )
            answers.clear()


def run(session: Session, asker: Asker | None, arguments: Namespace, folder: Path) -> None:
    tracker = AUTOWARE_TYPES[0] if arguments.autoware else TRACK_ARRAY
    write = tracked_objects if arguments.autoware else track_array
    watch = Stopwatch(session, list(OUTPUTS) if arguments.everything else arguments.topics)
    for topic, name in UNTIMED.items() if arguments.everything else ():
        if kind := message_class(name):
            session.node.create_subscription(kind, PREFIX + topic, id, qos(), raw=True)
    facts = arguments.runaway and session.publisher("input/facts", String, latched=True)
    publisher = session.publisher("input/objects", message_class(tracker))
    clock = arguments.soak and session.publisher("/clock", Clock)
    setter = session.node.create_client(SetParameters, PREFIX + "set_parameters")
    scenes = traffic(read_map(arguments.map), arguments.tracks, people=arguments.people)
    session.wait_for(lambda: session.values("map").get("lanes"), "the map", 300)

    steps, meter = round(arguments.seconds / STEP_S), Meter(session)
    window, before, start_s = steps // arguments.rows, meter.totals(), perf_counter()
    print(HEADING)
    for step in range(1, steps + 1):
        stamp_ns = (1000 + (step % JUMP_STEPS if arguments.soak else step)) * STEP_NS
        tracks = next(scenes)
        if facts:
            tracks[::TRUCK_EVERY] = [replace(own, kind="truck") for own in tracks[::TRUCK_EVERY]]
            if step == window + 1:
                facts.publish(String(data="boom."))
        data = write(tracks, stamp_ns, "map")
        if clock:
            now = Clock()
            now.clock.sec, now.clock.nanosec = divmod(stamp_ns, NS_PER_S)
            clock.publish(now)
            if step % SWAP_STEPS == SWAP_STEPS // 2:
                setter.call_async(swap_request(arguments.map, step // SWAP_STEPS, folder))
        watch.sent_s[stamp_ns] = perf_counter()
        publisher.publish(data)
        if asker and step > window:
            track = tracks[step % len(tracks)]
            asker.follow(replace(track, id=uuid_of(track).hex) if arguments.autoware else track)
        if arguments.soak:  # one scene ahead, or the node would wait for a newer one
            watch.wait_for_answer((stamp_ns - STEP_NS, stamp_ns))
        else:
            session.spin(max(start_s + step * STEP_S - perf_counter(), 0.01))
        if step % window:
            continue
        ticks, fallbacks, overloads, alone, cpu_s, stolen_s = (after := meter.totals()) - before
        answered = max(ticks, 1) * arguments.tracks
        for topic, latencies_ms in watch.latencies_ms.items():
            p50, p99 = np.percentile(latencies_ms or [np.nan], [50, 99])
            print(
                f"{step * STEP_S:7.0f} {topic:<8}{len(latencies_ms) / window / STEP_S:6.1f}"
                f"{p50:8.1f}{p99:8.1f}{fallbacks / answered:11.2%}{overloads / answered:11.2%}"
                f"{alone / answered:8.2%}{1000 * cpu_s / window:8.1f}{meter.peak_mb:11.0f}"
                f"{meter.floor_mb:10.0f}{stolen_s / window / STEP_S:8.1%}",
                flush=True,
            )
            latencies_ms.clear()
        if asker:
            print_answers(asker, step * STEP_S, window * STEP_S)
        before, meter.peak_mb, meter.floor_mb = after, 0.0, inf


@contextmanager
def busy_loops(cores: set[int]) -> Iterator[None]:
    """One on each of these cores, for as long as this process lives at most."""
    loop = f"import os\nwhile os.getppid() == {os.getpid()}: sum(range(100_000))"
    loops = {core: subprocess.Popen([sys.executable, "-c", loop]) for core in cores}
    try:
        for core, process in loops.items():
            os.sched_setaffinity(process.pid, {core})
        yield
    finally:
        for process in loops.values():
            process.kill()
            process.wait()


def main() -> None:
    parser = ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("map", type=lambda text: Path(text).resolve())
    parser.add_argument("--tracks", type=int, default=100)
    parser.add_argument("--people", type=int, default=0, help="how many of the tracks walk")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--rows", type=int, default=3, help="periods to report on")
    parser.add_argument("--profile", default="default")
    parser.add_argument("--topics", nargs="+", choices=OUTPUTS, default=["modes"], help="to hear")
    parser.add_argument("--everything", action="store_true", help="listen to every topic")
    parser.add_argument("--ask", nargs="+", choices=SERVICES, default=[], help="call these in turn")
    parser.add_argument("--runaway", choices=RUNAWAY_STARTS, help="a rule that never ends, there")
    parser.add_argument("--autoware", action="store_true", help="send TrackedObjects")
    parser.add_argument("--soak", action="store_true", help="also swap maps and jump the clock")
    parser.add_argument("--prepared", action="store_true", help="start with the map stored")
    parser.add_argument("--busy", action="store_true", help="run a busy loop on every core")
    parser.add_argument("--beside-release", action="store_true", help="run the first release too")
    arguments = parser.parse_args()
    if arguments.rows < 2 and (arguments.ask or arguments.runaway):
        parser.error("--ask and --runaway begin with the second row")
    settings = {"profile": arguments.profile, "use_sim_time": arguments.soak}
    if part := arguments.runaway:
        (path := ROOT / "build" / f"runaway_{part}.lp").parent.mkdir(exist_ok=True)
        path.write_text(RUNAWAY.format(part, RUNAWAY_STARTS[part]))
        settings["rules"] = [path]
    if arguments.prepared:
        rules = settings.get("rules", ())
        Predictor(load_map(arguments.map), arguments.profile, rules=rules).prepare()
    for version, source in (versions() if arguments.beside_release else {"now": ROOT}).items():
        print(f"{version}: {' '.join(sys.argv[2:])}")
        os.chdir(source)
        os.environ.update(environment(source))
        cores = os.sched_getaffinity(0) if arguments.busy else set()
        with tempfile.TemporaryDirectory() as folder, busy_loops(cores):
            store = {} if arguments.prepared else {"store_path": folder}
            with (
                node_session(map_path=arguments.map, **settings, **store) as session,
                asking(session.node.context.get_domain_id(), arguments.ask) as asker,
            ):
                run(session, asker, arguments, Path(folder))


if __name__ == "__main__":
    main()
