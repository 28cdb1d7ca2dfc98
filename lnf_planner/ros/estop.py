"""The emergency stop: true on /estop holds until false is sent."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks  # type: ignore[no-redef]

# No one subscription will do. The first matches every publisher, the second loses nothing, and
# the third also gets a stop that was sent before this node started.
_PROFILES = (
    QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT),
    QoSProfile(depth=10),
    QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL),
)


class EmergencyStop:
    """Calls `on_change` with True when the stop engages, and with False when it is released."""

    def __init__(self, node: Node, on_change: Callable[[bool], None]) -> None:
        self._on_change = on_change
        self._stops = [False] * len(_PROFILES)
        for index, profile in enumerate(_PROFILES):
            no_warnings = SubscriptionEventCallbacks(use_default_callbacks=False)
            receive = partial(self._receive, index)
            node.create_subscription(Bool, "/estop", receive, profile, event_callbacks=no_warnings)

    @property
    def engaged(self) -> bool:
        return any(self._stops)

    def _receive(self, index: int, message: Bool) -> None:
        before = self.engaged
        if message.data:
            self._stops[index] = True
        else:
            # The later profiles may not match this publisher, so it releases them too. It never
            # releases the earlier ones: an old, stored false must not undo a live stop.
            self._stops[index:] = [False] * (len(_PROFILES) - index)
        if self.engaged != before:
            self._on_change(self.engaged)
