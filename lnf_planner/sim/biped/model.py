"""A biped of about Digit's size and mass, made of boxes and capsules.

It is 1.65 m tall and weighs 48 kg. The torso is a free body with the arms fixed to it, and each leg
has six motors. The feet collide with the floor, and each leg with the other.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from lnf_planner.errors import require

LEG = 1.0
"""Metres from the hip to the ankle of a straight leg."""
ANKLE_HEIGHT = 0.06
HIP_OFFSET = 0.12
"""Metres from the middle of the pelvis to each hip."""
SOLE = (0.12, 0.045)
"""Half the length and half the width of a foot, in metres."""
LEG_REACH = (0.0, HIP_OFFSET, 0.55)
"""The circle that the left foot reaches without a deep crouch, seen from the centre of mass."""
OWN_SIDE = (0.0, 1.0, 0.91)
"""The circle that keeps the left foot on its own side, so that the other leg can pass."""
FRICTION = 1.0
SIDES = {"left": 1, "right": -1}


class Joint(NamedTuple):
    """A joint of the left leg, with its range in radians and its motor's limit in N m."""

    axis: str
    lower: float
    upper: float
    torque: float


JOINTS = {
    "hip_yaw": Joint("0 0 1", -0.7, 0.7, 80),
    "hip_roll": Joint("1 0 0", -0.5, 0.9, 125),
    "hip_pitch": Joint("0 1 0", -1.7, 0.9, 200),
    "knee": Joint("0 1 0", 0.1, 2.3, 230),
    "ankle_pitch": Joint("0 1 0", -1.25, 0.8, 45),
    "ankle_roll": Joint("1 0 0", -0.7, 0.7, 45),
}


def build_model(timestep: float) -> Any:
    """The `mujoco.MjModel` of one biped on a level floor, with steps of `timestep` seconds.

    Its sites are spheres that together outline the body.

    Raises:
        MissingDependency: MuJoCo is not installed.
    """
    mujoco = require("mujoco", "mujoco")
    motors = "".join(
        f'<motor joint="{side}_{name}" ctrlrange="{-joint.torque} {joint.torque}"/>'
        for side in SIDES
        for name, joint in JOINTS.items()
    )
    return mujoco.MjModel.from_xml_string(f"""
<mujoco model="biped">
  <compiler angle="radian"/>
  <option timestep="{timestep}" cone="elliptic"/>
  <default>
    <joint armature="0.05" damping="0.5"/>
    <geom contype="0" conaffinity="0" friction="{FRICTION}" solref="0.01 1"/>
  </default>
  <worldbody>
    <geom name="floor" type="plane" size="0 0 1" conaffinity="3"/>
    <body name="torso">
      <freejoint/>
      <geom type="box" size="0.09 0.14 0.06" pos="0 0 0.03" mass="8"/>
      <geom type="box" size="0.1 0.15 0.19" pos="0 0 0.28" mass="16"/>
      <geom type="sphere" size="0.07" pos="0 0 0.53" mass="1"/>
      <site size="0.18" pos="0 0 0.28"/>
      {"".join(_arm(sign) + _leg(side, sign) for side, sign in SIDES.items())}
    </body>
  </worldbody>
  <actuator>{motors}</actuator>
</mujoco>""")


def _arm(sign: int) -> str:
    y = 0.2 * sign
    return f"""
<geom type="capsule" size="0.04" fromto="0 {y} 0.42 -0.04 {y} 0.14" mass="2.5"/>
<geom type="capsule" size="0.03" fromto="-0.04 {y} 0.14 0.16 {y} 0.1" mass="1"/>
<site size="0.06" pos="-0.02 {y} 0.28"/>
<site size="0.05" pos="0.14 {y} 0.1"/>"""


def _leg(side: str, sign: int) -> str:
    def joints(*names: str) -> str:
        return "".join(_joint(side, sign, name) for name in names)

    half = LEG / 2
    length, width = SOLE
    solid = 'contype="1" conaffinity="2"' if sign > 0 else 'contype="2" conaffinity="1"'
    return f"""
<body pos="0 {sign * HIP_OFFSET} 0">
  {joints("hip_yaw", "hip_roll", "hip_pitch")}
  <geom type="sphere" size="0.07" mass="2.5"/>
  <geom type="capsule" size="0.035" fromto="0 0 0 0 0 {-half}" mass="3.3" {solid}/>
  <body pos="0 0 {-half}">
    {joints("knee")}
    <geom type="capsule" size="0.025" fromto="0 0 0 0 0 {-half}" mass="1.5" {solid}/>
    <site size="0.05"/>
    <body name="{side}_foot" pos="0 0 {-half}">
      {joints("ankle_pitch", "ankle_roll")}
      <geom type="box" size="{length} {width} 0.02" pos="0 0 {0.02 - ANKLE_HEIGHT}" mass="0.7"
            {solid}/>
      <site name="{side}_sole" size="{width}" pos="0 0 {-ANKLE_HEIGHT}"/>
      <site size="0.05" pos="{length - 0.03} 0 {-ANKLE_HEIGHT}"/>
      <site size="0.05" pos="{0.03 - length} 0 {-ANKLE_HEIGHT}"/>
    </body>
  </body>
</body>"""


def _joint(side: str, sign: int, name: str) -> str:
    axis, lower, upper, _ = JOINTS[name]
    if sign < 0 and axis != "0 1 0":
        lower, upper = -upper, -lower
    return f'<joint name="{side}_{name}" axis="{axis}" range="{lower} {upper}"/>'
