"""A ROS domain that is private to this process and stays on this machine."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from reasonable_motion_ros.core.errors import InputError

DOMAINS = range(100, 60, -1)
FIRST_LOCK_PORT = 5300  # below the ports of DDS


@contextmanager
def private_domain() -> Iterator[int]:
    """Yield a domain id that no other user of this function holds, and confine ROS to loopback."""
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    for domain in DOMAINS:
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue  # the user's own system
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as lock:
            try:
                lock.bind(("127.0.0.1", FIRST_LOCK_PORT + domain))
            except OSError:
                continue
            yield domain
            return
    raise InputError("every private ROS domain is in use")
