"""`reasonable-motion node [--ros-args ...]`"""

from argparse import ArgumentParser, Namespace

from reasonable_motion_ros.ros.running import (
    make_room_for_large_messages,
    require_ros,
    spin_until_stopped,
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = (
        "Settings are ROS parameters, as in: "
        "--ros-args -p map_path:=map.osm -r ~/input/objects:=/tracker/objects"
    )


def run(arguments: Namespace) -> None:
    require_ros()
    from reasonable_motion_ros.ros.node import PredictorNode

    make_room_for_large_messages()
    spin_until_stopped(PredictorNode, arguments.ros_args)
