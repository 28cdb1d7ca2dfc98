"""How long a robot needs for an edge if it may have to stop or turn at either end."""

import numpy as np

from lnf_planner.arrays import Floats

CRUISE = 0.85
"""The share of its top speed that a robot plans on. The tracker needs the rest to correct it."""
MOST_ACCELERATION = 1.5
"""In m/s². A fleet drives no harder than this, whatever its robots could do."""
SETTLING = 0.25
"""Seconds for the body to follow its commands, and for the coordinator to see that it has."""
SIDEWAYS_SPEED = 1.0
"""In m/s. A robot turns while it walks, and goes no faster until it faces its way."""
ABOUT_TURN = 2.5
"""Seconds for the widest turn."""
NARROW_SPEED = 0.5
"""In m/s, where the body has no room to turn."""


def rest_to_rest(lengths: Floats, speed: float | Floats, acceleration: float) -> Floats:
    """Seconds for straight moves that begin and end at rest, whichever way the robot faces.

    Args:
        lengths: In metres.
        speed: The top speed in m/s, for all moves or for each.
        acceleration: The robot's limit in m/s².
    """
    acceleration = min(acceleration, MOST_ACCELERATION)
    slow = np.minimum(speed, SIDEWAYS_SPEED)
    turning = _seconds(lengths, speed, acceleration) + ABOUT_TURN * (1 - slow / speed)
    return np.asarray(np.minimum(_seconds(lengths, slow, acceleration), turning) + SETTLING)


def _seconds(lengths: Floats, speed: float | Floats, acceleration: float) -> Floats:
    peak = np.minimum(CRUISE * speed, np.sqrt(acceleration * lengths))
    return np.asarray(lengths / np.maximum(peak, 1e-9) + peak / acceleration)
