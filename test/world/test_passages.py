"""A lattice loses no door that the body fits through, and gains none that it does not."""

import numpy as np
import pytest
import shapely
from PIL import Image
from scenario_files import load, write
from scipy import ndimage
from scipy.sparse import csgraph, csr_matrix

from lnf_planner import plan
from lnf_planner.world.lattice import clear_of_walls, lattice
from lnf_planner.world.narrow import Body
from lnf_planner.world.occupancy import Occupancy
from lnf_planner.world.passages import with_passages
from lnf_planner.world.world import World

PIXEL = 0.05
FINER = 6
X, Y = np.meshgrid(np.arange(120) * PIXEL, np.arange(80)[::-1] * PIXEL)


def three_rooms(seed, radius):
    """Two slanted walls, each with a door of about the body's width, and some speckle."""
    rng = np.random.default_rng(seed)
    free = rng.random(X.shape) > 0.001
    for middle in (2.0, 4.0):
        turn = np.exp(1j * rng.choice([0, rng.uniform(-0.5, 0.5)]))
        local = (X - middle + 1j * (Y - rng.uniform(1.2, 2.8))) * turn
        door = np.abs(local.imag) < radius + rng.uniform(-0.02, 0.08)
        free &= (np.abs(local.real) > rng.uniform(0.06, 0.45)) | door
    return free


def clearance_at(free):
    """Metres to the nearest wall, at FINER points a pixel. Row 0 is at the bottom."""
    walls = np.pad(~free[::-1], 1, constant_values=True).repeat(FINER, 0).repeat(FINER, 1)
    corners = ndimage.binary_dilation(walls, np.ones((2, 2)), origin=-1)
    return ndimage.distance_transform_edt(~corners)[FINER:, FINER:] * PIXEL / FINER


def read(image, points):
    column, row = np.round(points / PIXEL * FINER).astype(int).T
    return image[row, column]


def parts(graph):
    links = csr_matrix((graph.steps, (graph.tails, graph.heads)), (len(graph.names),) * 2)
    return csgraph.connected_components(links)[1]


@pytest.mark.slow
def test_the_graph_is_joined_wherever_the_pixels_are():
    rescued = 0
    for seed in range(30):
        radii = [[0.25], [0.3], [0.38, 0.2]][seed % 3]
        free = three_rooms(seed, radii[0])
        world = World(occupancy=Occupancy(free, PIXEL))
        plain = lattice(world, 0.5)
        joined = with_passages(plain, world, map(Body.of, radii), 0.5)
        clearance = clearance_at(free)
        for radius in radii:
            graph = clear_of_walls(joined, world.free_space, radius)
            rooms = read(ndimage.label(clearance > radius + 0.003)[0], graph.positions)
            before = parts(clear_of_walls(plain, world.free_space, radius))
            for room in set(rooms) - {0}:
                assert len(set(parts(graph)[rooms == room])) == 1, seed
                rescued += len(set(before[rooms[: len(before)] == room])) > 1
            along = np.linspace(graph.positions[graph.tails], graph.positions[graph.heads], 30)
            assert read(clearance, along.reshape(-1, 2)).min() > radius - PIXEL / FINER, seed
            assert graph.lengths.max() < 0.5 + 1e-9
    assert rescued > 15


def test_a_snug_door_is_used_although_there_is_a_long_way_round(tmp_path):
    walls = "[{box: [3, 0, 3.2, 1.17]}, {box: [3, 1.83, 3.2, 10]}]"
    world = f"{{bounds: [0, 0, 6, 12], obstacles: {walls}}}"
    keys = {"world": world, "regions": "{b: {box: [5, 1, 6, 2]}}", "mission": "F b", "horizon": 60}
    costs = [
        plan(load(tmp_path, robots=f"{{r1: {{start: [1, 1.3], radius: {r}}}}}", **keys)).cost
        for r in (0.3, 0.34)
    ]
    assert costs[0] < 13 < 40 < costs[1]


def test_two_robots_take_turns_in_a_slanted_door(tmp_path):
    local = (X - 3 + 1j * (Y - 2)) * np.exp(0.4j)
    free = (np.abs(local.real) > 0.3) | (np.abs(local.imag) < 0.37)
    Image.fromarray(free.astype(np.uint8) * 254).save(tmp_path / "floor.pgm")
    header = "image: floor.pgm\nresolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\n"
    write(tmp_path, "floor.yaml", header + "occupied_thresh: 0.65\nfree_thresh: 0.196\n")
    scenario = load(
        tmp_path,
        horizon=30,
        world="{map: floor.yaml, cell: 0.5}",
        regions="{west: {box: [0.5, 1.5, 1, 2]}, east: {box: [5, 1.5, 5.5, 2]}}",
        robots="{r1: {start: west, radius: 0.3}, r2: {start: east, radius: 0.3}}",
        mission="F G r1@east & F G r2@west",
    )
    graph, tracks = scenario.world.graph, []
    for route in plan(scenario).robots.values():
        spots = graph.positions[graph.indices(route.steps)]
        tracks.append(np.linspace(spots[:-1], spots[1:], 20))
        assert shapely.LineString(spots).distance(scenario.world.free_space.boundary) >= 0.3
    assert np.linalg.norm(tracks[0] - tracks[1], axis=-1).min() >= 0.6
