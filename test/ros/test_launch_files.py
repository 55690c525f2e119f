"""The launch, parameter and RViz files and the manual name only what the node has."""

import re
import runpy
from pathlib import Path
from xml.etree import ElementTree

import pytest
import rclpy
import yaml
from rclpy.parameter import Parameter

from reasonable_motion_ros.ros.loopback import private_domain
from reasonable_motion_ros.ros.node import PredictorNode

pytestmark = pytest.mark.xdist_group("launch")

ROOT = Path(__file__).parents[2]


def each(pattern):
    return pytest.mark.parametrize("path", sorted(ROOT.glob(pattern)), ids=lambda path: path.name)


@pytest.fixture(scope="module")
def start():
    """Makes the real node, with these parameters."""
    with private_domain() as domain:
        context, nodes = rclpy.Context(), []
        context.init(args=[], domain_id=domain)

        def start(**values):
            overrides = [Parameter(name, value=value) for name, value in values.items()]
            nodes.append(PredictorNode(context=context, parameter_overrides=overrides))
            assert all(nodes[-1].has_parameter(name) for name in values), values
            return nodes[-1]

        yield start
        for node in nodes:
            node.destroy_node()
        context.shutdown()


@pytest.fixture(scope="module")
def node(start):
    return start()


def topics_of(node):
    return {publisher.topic_name for publisher in node.publishers} | set(node.input_topics)


def arguments_of(path):
    root = ElementTree.parse(path).getroot()
    return {argument.get("name") for argument in root.findall("arg")}


@each("launch/*")
def test_a_launch_file(path, node, start):
    text, root = path.read_text(), ElementTree.parse(path).getroot()
    assert set(re.findall(r"\$\(var (\w+)\)", text)) <= arguments_of(path)
    assert set(re.findall(r'"(/reasonable_motion/[^"]+)"', text)) <= topics_of(node)
    for file in re.findall(r'\$\(find-pkg-share reasonable_motion_ros\)/([^"]+)', text):
        assert (ROOT / file).is_file()
    for include in root.iter("include"):
        included = path.with_name(include.get("file").removeprefix("$(dirname)/"))
        assert {argument.get("name") for argument in include} <= arguments_of(included)
    programs = re.findall(r"^install_program\((\S+)", (ROOT / "CMakeLists.txt").read_text(), re.M)
    for element in root.iterfind("node[@pkg='reasonable_motion_ros']"):
        assert element.get("exec") in programs
        remapped = {node.resolve_topic_name(remap.get("from")) for remap in element.iter("remap")}
        assert remapped <= topics_of(node)
        values = {p.get("name"): p.get("value") for p in element.iterfind("param[@name]")}
        assert all(map(node.has_parameter, values))
        if fixed := {k: yaml.safe_load(v) for k, v in values.items() if "$(" not in v}:
            start(**fixed)


@each("config/*.yaml")
def test_a_parameter_file(path, node, start):
    values = yaml.safe_load(path.read_text())["/**"]["ros__parameters"]
    start(**values)
    if path.stem == "reasonable_motion":
        assert values == {name: node.get_parameter(name).value for name in values}


@each("config/*.rviz")
def test_an_rviz_file(path, node):
    publishers = {publisher.topic_name: publisher for publisher in node.publishers}
    displays = yaml.safe_load(path.read_text())["Visualization Manager"]["Displays"]
    assert len(displays) == 2
    for display in displays:
        publisher = publishers[display["Topic"]["Value"]]
        assert display["Class"].endswith(publisher.msg_type.__name__)
        durability = display["Topic"]["Durability Policy"].upper().replace(" ", "_")
        assert durability == publisher.qos_profile.durability.name


def test_the_manual_lists_every_topic_and_parameter(node):
    page = (ROOT / "docs/node.md").read_text()
    for topic in topics_of(node) - {"/parameter_events", "/rosout"}:
        assert f"`{topic.replace('/reasonable_motion', '~')}`" in page
    table = runpy.run_path(str(ROOT / "scripts/parameter_table.py"))["table"]()
    assert table in page, "the parameter table is out of date: run `make docs`"
