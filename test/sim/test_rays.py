"""Rays and drags among many small walls, against Shapely."""

import math

import numpy as np
import pytest
import shapely

from lnf_planner.geometry.pose import Pose
from lnf_planner.sim.drag import Drag
from lnf_planner.sim.rays import cast


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("step", "count"), [(math.tau / 90, 90), (0.021, 70)])
def test_each_ray_meets_the_nearest_segment(seed, step, count):
    ends = np.random.default_rng(seed).uniform(-5, 5, (8, 2, 2))
    ranges, met = cast(ends @ [1, 1j], step, count)
    for ray in range(count):
        line = shapely.LineString([(0, 0), (20 * math.cos(ray * step), 20 * math.sin(ray * step))])
        crossings = shapely.intersection(shapely.linestrings(ends), line)
        distances = np.nan_to_num(shapely.distance(crossings, shapely.Point(0, 0)), nan=math.inf)
        assert ranges[ray] == pytest.approx(distances.min())
        assert ranges[ray] == math.inf or met[ray] == distances.argmin()


@pytest.mark.parametrize("seed", range(3))
def test_a_drag_goes_round_a_thin_wall_and_the_speckles_of_a_slam_map(seed):
    specks = np.random.default_rng(seed).uniform((3, 0), (27, 20), (150, 2))
    walls = [shapely.box(15, 0, 15.05, 16), *shapely.box(*specks.T, *(specks + 0.05).T)]
    floor = shapely.box(0, 0, 30, 20) - shapely.union_all(walls)
    route = Drag.begin(Pose(0, 1, 1), (29, 1), floor, 0.3, 1.0).route
    assert floor.contains(route.buffer(0.25))
    assert route.length < 1.1 * 2 * math.hypot(14, 15)
