"""Today's commands, messages, launch files and node offer all that the release's did."""

import json

import pytest
import yaml
from reasonable_motion_ros.srv import Explain
from release import interface
from release.support import FIXTURES, recorded, shape_of

from reasonable_motion_ros import Config

RELEASE = recorded("interface.json")


def still_allows(now, then):
    """No choices means any value."""
    return not now or (then and set(then) <= set(now))


@pytest.mark.parametrize("command", RELEASE["commands"])
def test_a_command_keeps_its_flags(command):
    then, now = RELEASE["commands"][command], interface.flags(*command.split())
    assert then.keys() <= now.keys()
    for name, flag in then.items():
        for key in ("nargs", "repeats", "default"):
            assert now[name][key] == flag[key], (name, key)
        assert still_allows(now[name]["choices"], flag["choices"]), name
    for name, flag in now.items():
        assert not flag["required"] or then.get(name, {}).get("required"), f"{name} is required"


@pytest.mark.parametrize("name", RELEASE["printed"])
def test_a_command_keeps_the_keys_of_its_json(name):
    assert set(RELEASE["printed"][name]) <= shape_of(interface.printed(interface.PRINTING[name]))


@pytest.mark.parametrize("name", RELEASE["definitions"])
def test_a_message_has_the_same_fields(name):
    assert interface.definition(name) == RELEASE["definitions"][name]


@pytest.mark.parametrize("name", RELEASE["launch"])
def test_a_launch_file_keeps_its_arguments(name):
    then, now = RELEASE["launch"][name], interface.launch_arguments(name)
    assert then.items() <= now.items()
    assert all(now[added] is not None for added in now.keys() - then.keys())


def test_the_programs_are_still_installed():
    assert set(RELEASE["programs"]) <= set(interface.programs())


@pytest.mark.parametrize("name", RELEASE["settings"])
def test_a_setting_keeps_its_default_and_takes_its_range(name):
    then = RELEASE["parameters"][name]
    assert getattr(Config(), name) == (() if name == "rules" else then["value"])
    for value in [*(then["range"] or ()), *then["choices"]]:
        assert getattr(Config(**{name: value}), name) == value


def test_the_node_keeps_its_topics_parameters_diagnostics_and_service():
    with interface.running_node() as client:
        client.send_map()
        answer = client.modes()
        assert answer.header.frame_id == "map" and answer.modes[0].track_id == "7"
        assert sum(mode.probability for mode in answer.modes) == pytest.approx(1)

        parameters = client.parameters()
        assert RELEASE["parameters"].keys() <= parameters.keys()
        for name, then in RELEASE["parameters"].items():
            now = parameters[name]
            assert now["value"] == then["value"], name
            assert then["read_only"] or not now["read_only"], name
            assert still_allows(now["choices"], then["choices"]), name
            if now["range"]:
                assert now["range"][0] <= then["range"][0], name
                assert now["range"][1] >= then["range"][1], name

        why = client.call("explain", Explain, track_id="7", why_not="LC[R]")
        assert why.success and "LC[R]" in why.text and why.program
        assert json.loads(why.json)["track_id"] == "7"

        for key, look in (("endpoints", client.endpoints), ("diagnostics", client.diagnostics)):
            client.wait_for_all(set(RELEASE[key]), look)


def test_the_node_obeys_a_parameter_file_of_the_release():
    given = yaml.safe_load((FIXTURES / "site.yaml").read_text())
    given = given["reasonable_motion"]["ros__parameters"]
    assert given.keys() == RELEASE["parameters"].keys()
    with interface.running_node("--params-file", "site.yaml") as client:
        answer, parameters = client.modes(frame="site"), client.parameters()
    assert {name: parameters[name]["value"] for name in given} == given
    assert answer.header.frame_id == "site" and answer.time_step.nanosec == 200_000_000
    assert len(answer.modes) <= 3 and {len(mode.x) for mode in answer.modes} == {20}
