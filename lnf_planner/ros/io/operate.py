"""What a person says to running nodes, for machines that lack the ``ros2`` command."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Bool, String
from std_srvs.srv import SetBool

from lnf_planner.errors import InputError
from lnf_planner.execution.events import RunEvent
from lnf_planner.ros.bringup.discovery import announce_often
from lnf_planner.ros.node import EVENTS, LATCHED

# Each node is discovered in its own time. One that announces itself every 3 s, as is the default,
# can take a little longer than that, and twice as long if an announcement is lost.
_HOLD_SECONDS, _SEARCH_SECONDS = 4.5, 10.0
_SETTLE_SECONDS = 1.5  # A node that we have found may not yet have found us.
_QUIET_SECONDS = 1.5
_ASKS, _ANSWER_SECONDS = 3, 2.0
_NAME = "operator"
_OWN_DOMAIN = "to reach a simulation, set the ROS_DOMAIN_ID that it printed"
_UNKNOWN_NAME = "_NODE_NAME_UNKNOWN_"  # A node's name is discovered after its subscriptions.


def set_enabled(robot: str, enabled: bool, prefix: str = "") -> tuple[bool, str]:
    """The answer of that robot's bridge, in the namespace `prefix`."""
    with operator_node() as node:
        client: Any = node.create_client(SetBool, f"{prefix}/{robot}/enable")
        _search(client.service_is_ready, f"no bridge offers {prefix}/{robot}/enable")
        for _ in range(_ASKS):  # A bridge drops its answer if it has not yet found the asker.
            future = client.call_async(SetBool.Request(data=enabled))
            rclpy.spin_until_future_complete(node, future, timeout_sec=_ANSWER_SECONDS)
            if future.done():
                return future.result().success, future.result().message
        return False, "the bridge did not answer"


def set_estop(engaged: bool, on_listener: Callable[[str], None], prefix: str = "") -> bool:
    """Repeat it until every node has had time to hear, and name each one as it is found.

    Returns whether the stop is engaged: a release gives way to a stop that comes meanwhile.
    With no namespace `prefix`, it reaches every run in the domain.
    """
    with operator_node() as node:
        stop = _Broadcast(node, f"{prefix}/estop", engaged, on_listener)
        began = time.monotonic()
        _search(stop.repeat, f"no node listens to {prefix}/estop")
        while time.monotonic() < max(began + _HOLD_SECONDS, stop.last_found + _SETTLE_SECONDS):
            stop.repeat()
            time.sleep(0.02)
        return stop.engaged


def send_order(name: str, value: str | bool, prefix: str = "") -> str:
    """Publish once on the run's topic of this `name`. Returns the planner's refusal, if any."""
    kind = Bool if isinstance(value, bool) else String
    topic = f"{prefix}/{name}"
    heard: list[str] = []
    with operator_node() as node:
        node.create_subscription(String, f"{prefix}/events", lambda m: heard.append(m.data), EVENTS)
        publisher = node.create_publisher(kind, topic, LATCHED)
        _search(lambda: publisher.get_subscription_count() > 0, f"no planner listens to {topic}")
        if kind is String:
            _spin(node, _SETTLE_SECONDS)  # Until the events of earlier refusals have come.
        heard.clear()
        publisher.publish(kind(data=value))
        if not publisher.wait_for_all_acked(Duration(seconds=_SEARCH_SECONDS)):
            raise InputError(f"the planner did not confirm the message on {topic}")
        _spin(node, _ANSWER_SECONDS if kind is String else 0.0)
    for text in heard:
        with contextlib.suppress(InputError):
            if (event := RunEvent.from_json(text)).kind == "refused":
                return event.text
    return ""


def _spin(node: Node, seconds: float) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        rclpy.spin_once(node, timeout_sec=0.05)


class _Broadcast:
    def __init__(
        self, node: Node, topic: str, engaged: bool, on_listener: Callable[[str], None]
    ) -> None:
        self.engaged, self.last_found = engaged, -math.inf
        self._node, self._on_listener = node, on_listener
        self._found: set[bytes] = set()
        self._named: set[str] = set()
        if not engaged:
            any_publisher = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
            node.create_subscription(Bool, topic, self._hear, any_publisher)
        stored = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._publisher = node.create_publisher(Bool, topic, stored)

    def repeat(self) -> bool:
        """Publish once more. Returns whether anyone listens."""
        for _ in range(10):  # Each turn takes one message, and our own come back too.
            rclpy.spin_once(self._node, timeout_sec=0)
        self._publisher.publish(Bool(data=self.engaged))
        for listener in self._node.get_subscriptions_info_by_topic(self._publisher.topic_name):
            if listener.node_name == _NAME:
                continue
            if (identity := bytes(listener.endpoint_gid)) not in self._found:
                self._found.add(identity)
                self.last_found = time.monotonic()
            name = f"{listener.node_namespace.rstrip('/')}/{listener.node_name}"
            if listener.node_name != _UNKNOWN_NAME and name not in self._named:
                self._named.add(name)
                self._on_listener(name)
        return bool(self._found)

    def _hear(self, message: Bool) -> None:
        self.engaged = self.engaged or message.data


def _search(found: Callable[[], bool], lack: str) -> None:
    lack += f" in ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}"
    began, quiet = time.monotonic(), True
    while not found():
        waited = time.monotonic() - began
        if waited > _SEARCH_SECONDS:
            raise InputError(lack if os.environ.get("ROS_DOMAIN_ID") else f"{lack}; {_OWN_DOMAIN}")
        if quiet and waited > _QUIET_SECONDS:
            quiet = False
            print(f"still looking: so far {lack}", file=sys.stderr, flush=True)
        time.sleep(0.02)


@contextlib.contextmanager
def operator_node(use_sim_time: bool = False) -> Iterator[Node]:
    """A node for one command of a person, in the ROS domain of their environment."""
    announce_often(os.environ)
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = Node(_NAME, parameter_overrides=[Parameter("use_sim_time", value=use_sim_time)])
        yield node
        node.destroy_node()
    finally:
        rclpy.try_shutdown()
