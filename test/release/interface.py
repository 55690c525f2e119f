"""Describe the interface as it is today. Run on each release, this gave its `interface.json`."""

import io
import json
import re
import signal
import subprocess
import sys
from argparse import SUPPRESS, ArgumentParser
from contextlib import contextmanager, redirect_stdout, suppress
from tempfile import TemporaryDirectory
from time import monotonic
from unittest.mock import patch
from xml.etree import ElementTree

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy, QoSProfile
from reasonable_motion_ros.msg import ModeArray, Track, TrackArray
from release.support import COMMAND, FIXTURES, ROOT, environment, main, private_domain
from std_msgs.msg import String

NAME = "reasonable_motion"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PRINTING = {
    "map": ["map", FIXTURES / "roads.osm"],
    "explain": ["explain", FIXTURES / "bag", "--track", "changing", "--at", "+0.2"],
    "why_not": ["explain", FIXTURES / "bag", "--track=changing", "--at=100", "--why-not=LC[R]"],
    "check": ["check", FIXTURES / "roads.osm", FIXTURES / "0.2.0/rules/lane_closed_by_fact.lp"],
    "prepare": ["prepare", FIXTURES / "site.geojson", "--jobs=1"],
    "replay": ["replay", FIXTURES / "0.2.0/bag", "--out={folder}/modes.jsonl"],
    "audit": ["audit", FIXTURES / "0.2.0/bag"],
    "search": ["search", FIXTURES / "0.2.0/tracks.csv", "--label=RUN_STOP"],
    "evaluate": ["evaluate", FIXTURES / "0.2.0/tracks.csv"],
}
for _name in ("search", "evaluate"):
    PRINTING[_name] += ["--map", FIXTURES / "roads.osm"]


def printed(words):
    with redirect_stdout(io.StringIO()) as output, TemporaryDirectory() as folder:
        assert main([*(str(word).replace("{folder}", folder) for word in words), "--json"]) == 0
    return json.loads(output.getvalue())


def flags(*command):
    """By flag, or by position."""
    with patch.object(ArgumentParser, "print_help", autospec=True) as shown, suppress(SystemExit):
        main([*command, "--help"])
    found, position = {}, 0
    for action in shown.call_args.args[0]._actions:
        position += not action.option_strings
        for name in action.option_strings or [f"positional {position}"]:
            found[name] = {
                "nargs": action.nargs,
                "repeats": "Append" in type(action).__name__,
                "required": action.required,
                "default": None if action.default in (None, SUPPRESS) else str(action.default),
                "choices": list(action.choices or ()),
            }
    return found


def definition(name):
    """The lines of a .msg or .srv file, without comments."""
    lines = (line.split("#")[0].split() for line in (ROOT / name).read_text().splitlines())
    return [" ".join(words) for words in lines if words]


def launch_arguments(name):
    """With their defaults, and those of included files. None means required."""
    root, found = ElementTree.parse(ROOT / "launch" / name).getroot(), {}
    for include in root.iter("include"):
        found |= launch_arguments(include.get("file").rpartition("/")[2])
        for fixed in include.iter("arg"):
            found.pop(fixed.get("name"))
    return found | {item.get("name"): item.get("default") for item in root.findall("arg")}


def programs():
    return re.findall(r"^install_program\((\S+)", (ROOT / "CMakeLists.txt").read_text(), re.M)


class Client:
    """Another node, which knows the predictor only through ROS."""

    def __init__(self, process, context, name):
        self.process, self.name, self.status = process, name, {}
        self.node = rclpy.create_node("client", context=context)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(self.node)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_status, 10)

    def _on_status(self, message):
        for status in message.status:
            self.status[status.name] = {item.key: item.value for item in status.values}

    def wait_for(self, condition, what):
        end = monotonic() + 30
        while not (result := condition()):
            assert self.process.poll() is None, f"the node exited before {what}"
            assert monotonic() < end, f"waited in vain for {what}"
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def wait_for_all(self, wanted, look):
        """Discovery and diagnostics come in their own time."""
        end = monotonic() + 15
        self.wait_for(lambda: wanted <= look() or monotonic() > end, "its whole interface")
        assert wanted <= look(), f"the node lacks {sorted(wanted - look())}"

    def call(self, name, service, **fields):
        client = self.node.create_client(service, f"/{self.name}/{name}")
        self.wait_for(client.service_is_ready, name)
        futures = []

        def ask():  # again, since an answer sent during discovery can be lost
            futures.append(client.call_async(service.Request(**fields)))

        ask()
        again = self.node.create_timer(2.0, ask)
        answer = self.wait_for(lambda: next((f.result() for f in futures if f.done()), None), name)
        self.node.destroy_timer(again)
        return answer

    def send_map(self):
        publisher = self.node.create_publisher(String, f"/{self.name}/input/map", LATCHED)
        publisher.publish(String(data=(FIXTURES / "roads.osm").read_text()))

    def modes(self, frame="map"):
        """Of a car on the two-lane road, once the map has loaded."""
        track, answers = Track(id="7", kind="car"), []
        track.pose.position.x, track.velocity.x = 40.0, 10.0
        message = TrackArray(tracks=[track])
        message.header.frame_id = frame
        self.node.create_subscription(ModeArray, f"/{self.name}/output/modes", answers.append, 1)
        publisher = self.node.create_publisher(TrackArray, f"/{self.name}/input/objects", 1)

        def publish():
            message.header.stamp.sec += 100
            publisher.publish(message)

        self.node.create_timer(0.1, publish)
        self.wait_for(lambda: answers and not answers[-1].modes[0].fallback, "modes on the map")
        return answers[-1]

    def parameters(self):
        names = self.call("list_parameters", ListParameters).result.names
        values = self.call("get_parameters", GetParameters, names=names).values
        descriptors = self.call("describe_parameters", DescribeParameters, names=names).descriptors
        found = {}
        for name, value, item in zip(names, values, descriptors, strict=True):
            limits = [*item.integer_range, *item.floating_point_range]
            choices = item.additional_constraints.partition("one of ")[2]
            found[name] = {
                "value": parameter_value_to_python(value),
                "range": [limits[0].from_value, limits[0].to_value] if limits else None,
                "choices": choices.split(", ") if choices else [],
                "read_only": item.read_only,
            }
        return found

    def endpoints(self):
        found = {
            "publishes": self.node.get_publisher_names_and_types_by_node(self.name, "/"),
            "subscribes": self.node.get_subscriber_names_and_types_by_node(self.name, "/"),
            "serves": self.node.get_service_names_and_types_by_node(self.name, "/"),
        }
        lines = set()
        for role, pairs in found.items():
            for name, types in pairs:
                line = f"{role} {name} {types[0]}"
                if role == "publishes":
                    for each in self.node.get_publishers_info_by_topic(name):
                        if each.node_name == self.name:
                            quality = each.qos_profile
                            line += f" {quality.reliability.name} {quality.durability.name}"
                lines.add(line)
        return lines

    def diagnostics(self):
        return {f"{name}: {key}" for name, values in self.status.items() for key in values}


@contextmanager
def running_node(*ros_arguments, program="node"):
    """Relative paths in its parameters start from the fixtures."""
    with private_domain() as domain:
        context = rclpy.Context()
        context.init(args=[], domain_id=domain)
        process = subprocess.Popen(
            [sys.executable, *COMMAND, program, "--ros-args", *ros_arguments],
            env=environment(ROS_DOMAIN_ID=str(domain)),
            cwd=FIXTURES,
        )
        try:
            client = Client(process, context, NAME if program == "node" else f"{NAME}_{program}")
            yield client
            client.node.destroy_node()
        finally:
            process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            process.kill()
            context.try_shutdown()
