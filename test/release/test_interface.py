"""Today's commands, messages, launch files and node offer all that each release's did."""

import json

import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from reasonable_motion_ros.srv import Explain, WhatIf
from release import interface
from release.support import FIXTURES, recorded, shape_of
from std_msgs.msg import Header

from reasonable_motion_ros import Config

RELEASES = {"0.1.0": recorded("interface.json"), "0.2.0": recorded("0.2.0/interface.json")}


def each_of(part):
    """Run a test for each name in this part of each release's interface."""
    cases = [
        pytest.param(release, name, id=f"{version}-{name}")
        for version, release in RELEASES.items()
        for name in release[part]
    ]
    return pytest.mark.parametrize(("release", "name"), cases)


def still_allows(now, then):
    """No choices means any value."""
    return not now or (then and set(then) <= set(now))


@each_of("commands")
def test_a_command_keeps_its_flags(release, name):
    then, now = release["commands"][name], interface.flags(*name.split())
    assert then.keys() <= now.keys()
    for word, flag in then.items():
        for key in ("nargs", "repeats", "default"):
            assert now[word][key] == flag[key], (word, key)
        assert still_allows(now[word]["choices"], flag["choices"]), word
    for word, flag in now.items():
        assert not flag["required"] or then.get(word, {}).get("required"), f"{word} is required"


@each_of("printed")
def test_a_command_keeps_the_keys_of_its_json(release, name):
    assert set(release["printed"][name]) <= shape_of(interface.printed(interface.PRINTING[name]))


@each_of("definitions")
def test_a_message_has_the_same_fields(release, name):
    assert interface.definition(name) == release["definitions"][name]


@each_of("launch")
def test_a_launch_file_keeps_its_arguments(release, name):
    then, now = release["launch"][name], interface.launch_arguments(name)
    assert then.items() <= now.items()
    assert all(now[added] is not None for added in now.keys() - then.keys())


def test_the_programs_are_still_installed():
    for release in RELEASES.values():
        assert set(release["programs"]) <= set(interface.programs())


@each_of("settings")
def test_a_setting_keeps_its_default_and_takes_its_range(release, name):
    then = release["parameters"][name]
    assert getattr(Config(), name) == (() if name in ("rules", "facts") else then["value"])
    for value in [*(then["range"] or ()), *then["choices"]]:
        assert getattr(Config(**{name: value}), name) == value


def assert_offers(client, release):
    parameters = client.parameters()
    assert release["parameters"].keys() <= parameters.keys()
    for name, then in release["parameters"].items():
        now = parameters[name]
        assert now["value"] == then["value"], name
        assert then["read_only"] or not now["read_only"], name
        assert still_allows(now["choices"], then["choices"]), name
        if now["range"]:
            assert now["range"][0] <= then["range"][0], name
            assert now["range"][1] >= then["range"][1], name

    for key, look in (("endpoints", client.endpoints), ("diagnostics", client.diagnostics)):
        client.wait_for_all(set(release[key]), look)


def test_the_node_keeps_its_topics_parameters_diagnostics_and_service():
    with interface.running_node() as client:
        client.send_map()
        answer = client.modes()
        assert answer.header.frame_id == "map" and answer.modes[0].track_id == "7"
        assert sum(mode.probability for mode in answer.modes) == pytest.approx(1)

        why = client.call("explain", Explain, track_id="7", why_not="LC[R]")
        assert why.success and "LC[R]" in why.text and why.program
        assert json.loads(why.json)["track_id"] == "7"

        for release in RELEASES.values():
            assert_offers(client, release)


def test_the_node_answers_what_if():
    with interface.running_node() as client:
        client.send_map()
        client.modes()
        path = [PoseStamped(), PoseStamped()]
        path[0].pose.position.x, path[1].pose.position.x = 40.0, 70.0
        header = Header(frame_id="map")
        answer = client.call("what_if", WhatIf, track_id="7", header=header, poses=path)
    assert answer.success and answer.time_step.nanosec == 100_000_000, answer.text
    (mode,) = answer.worlds[0].modes
    assert mode.track_id == "7" and mode.x[-1] == pytest.approx(70, abs=0.5)


def test_the_auditor_keeps_its_topics_parameters_and_diagnostics():
    with interface.running_node(program="auditor") as client:
        client.send_map()
        assert_offers(client, RELEASES["0.2.0"]["auditor"])


def test_the_node_obeys_a_parameter_file_of_the_release():
    given = yaml.safe_load((FIXTURES / "site.yaml").read_text())
    given = given["reasonable_motion"]["ros__parameters"]
    assert given.keys() == RELEASES["0.1.0"]["parameters"].keys()
    with interface.running_node("--params-file", "site.yaml") as client:
        answer, parameters = client.modes(frame="site"), client.parameters()
    assert {name: parameters[name]["value"] for name in given} == given
    assert answer.header.frame_id == "site" and answer.time_step.nanosec == 200_000_000
    assert len(answer.modes) <= 3 and {len(mode.x) for mode in answer.modes} == {20}
