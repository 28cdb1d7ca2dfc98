"""What a person says to running nodes, for machines that lack the ``ros2`` command."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Iterator
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from lnf_planner.errors import InputError

_SEARCH_SECONDS, _ANSWER_SECONDS = 3.0, 6.0
_HOLD_SECONDS = 2.0  # Each node is discovered in its own time, and gets the stop only then.


def set_enabled(robot: str, enabled: bool) -> tuple[bool, str]:
    """The answer of that robot's bridge."""
    with _operator() as node:
        client: Any = node.create_client(SetBool, f"/{robot}/enable")
        if not client.wait_for_service(_SEARCH_SECONDS):
            raise InputError(f"no bridge offers /{robot}/enable {_where()}")
        future = client.call_async(SetBool.Request(data=enabled))
        rclpy.spin_until_future_complete(node, future, timeout_sec=_ANSWER_SECONDS)
        if not future.done():
            return False, "the bridge did not answer"
        return future.result().success, future.result().message


def set_estop(engaged: bool) -> None:
    with _operator() as node:
        stored = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        publisher = node.create_publisher(Bool, "/estop", stored)
        began = time.monotonic()
        heard = False
        while time.monotonic() - began < (_HOLD_SECONDS if heard else _SEARCH_SECONDS):
            publisher.publish(Bool(data=engaged))
            heard = heard or publisher.get_subscription_count() > 0
            time.sleep(0.02)
        if not heard:
            raise InputError(f"no node listens to /estop {_where()}")


def _where() -> str:
    return f"in ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}"


@contextlib.contextmanager
def _operator() -> Iterator[Node]:
    rclpy.init(args=[])
    try:
        node = Node("operator")
        yield node
        node.destroy_node()
    finally:
        rclpy.try_shutdown()
