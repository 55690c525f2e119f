"""Start ROS, and spin a node until it is told to stop."""

import os
import signal
from collections.abc import Callable, Sequence
from importlib.metadata import distributions
from pathlib import Path
from threading import Event

from reasonable_motion_ros.core.errors import InputError


def require_ros() -> None:
    """Say what to do where pip has installed the library alone."""
    try:
        import rclpy  # noqa: F401

        import reasonable_motion_ros.srv  # noqa: F401
    except ImportError as error:
        raise InputError(
            f"this needs ROS 2 and the package's messages ({error}): source a workspace built "
            "with colcon, or run `make venv` in the checkout and activate .venv"
        ) from None


def make_room_for_large_messages() -> None:
    """Use fast_dds.xml, unless the user has a profile. Other middleware ignores it."""
    names = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
    if not any(map(os.environ.get, names)) and not any(Path().glob("DEFAULT_FAST*_PROFILES.xml")):
        # Kilted, whose rclpy is 9, renamed the variable and warns of the old one.
        renamed = any(int(each.version.split(".")[0]) >= 9 for each in distributions(name="rclpy"))
        os.environ[names[renamed]] = str(Path(__file__).with_name("fast_dds.xml"))


def spin_until_stopped(make_node: Callable, ros_args: Sequence[str]) -> None:
    """Ctrl-C and SIGTERM end the loop between two callbacks, so nothing is torn down in use."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    stop = Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    try:
        rclpy.init(args=["", *ros_args], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"cannot start ROS: {' '.join(str(error).split())}") from None
    try:
        node = make_node()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            while not stop.is_set():
                executor.spin_once(timeout_sec=0.1)
        finally:
            node.destroy_node()
    finally:
        rclpy.shutdown()
