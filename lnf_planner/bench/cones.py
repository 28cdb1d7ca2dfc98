"""The cone detector: its time, its reach on rendered frames, and its score on photographs.

It measures the detector's time, and its error on rendered cones that are whole, near or cut by
the image's edge. Given a folder of `.jpg` or `.png` photographs, each with a YOLO `.txt` of its
cones, it also measures recall and precision from colour alone. Recall counts labels over 40
pixels tall, found at an overlap (IoU) of 0.4 or more. Every false detection counts against
precision, however small.
"""

from __future__ import annotations

import argparse
import math
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lnf_planner.bench.cone_views import VIEWS, placement_error
from lnf_planner.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from lnf_planner.sim.camera import SimulatedCamera

Box = Sequence[float]

LEAST_HEIGHT = 40
LEAST_OVERLAP = 0.4
_FRAME = (640, 480)
_RANGES = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0)


@dataclass
class Tally:
    """Labels over `LEAST_HEIGHT` pixels tall that were found or missed, and detections of nothing.

    A detection of a smaller label counts neither way. A false one counts whatever its size.
    """

    found: int = 0
    missed: int = 0
    false: int = 0

    @property
    def recall(self) -> float:
        return self.found / max(self.found + self.missed, 1)

    @property
    def precision(self) -> float:
        return self.found / max(self.found + self.false, 1)

    def add(self, detections: Sequence[Box], labels: Sequence[Box]) -> None:
        """One picture. Each detection, in order, takes the free label that it overlaps most."""
        free = list(labels)
        for box in detections:
            label = max(free, key=lambda label: overlap(box, label), default=None)
            if label is None or overlap(box, label) < LEAST_OVERLAP:
                self.false += 1
            else:
                free.remove(label)
                self.found += label[3] - label[1] > LEAST_HEIGHT
        self.missed += sum(label[3] - label[1] > LEAST_HEIGHT for label in free)


def configure(parser: argparse.ArgumentParser) -> None:
    text = "pictures, each with a YOLO .txt of its boxes (default: time simulated frames only)"
    parser.add_argument("folder", nargs="?", type=Path, help=text)
    text = "rendered cones for each view: near, or cut by each edge (default: 10)"
    parser.add_argument("--trials", type=int, default=10, help=text)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def main(args: argparse.Namespace) -> int:
    import cv2

    from lnf_planner.perception.camera import Intrinsics
    from lnf_planner.perception.cone_detector import detect_cones
    from lnf_planner.perception.cone_perception import Perception
    from lnf_planner.sim.camera import SimulatedCamera

    if args.trials < 1:
        raise InputError(f"--trials must be at least 1, not {args.trials}")
    cv2.setNumThreads(1)
    camera, cones = SimulatedCamera(None, Intrinsics.from_fov(*_FRAME)), [(1.5, 0.4), (3, -0.6)]
    poses = [(0.02 * step, 0.0, 0.0) for step in range(30)]
    frames = ((camera.render(pose[0], pose, cones), pose) for pose in poses)
    figures = _timed("simulated_frame", Perception().observe, frames)
    figures["worst_placement_m"] = max(_misplacement(camera, metres) for metres in _RANGES)
    for view in VIEWS:
        errors = [placement_error(view, seed) for seed in range(args.trials)]
        placed = [error for error in errors if math.isfinite(error)]
        figures[f"{view}_found"] = len(placed) / len(errors)
        figures[f"{view}_worst_placement_m"] = max(placed, default=0.0)
    if args.folder:
        scaled = ((cv2.resize(image, _FRAME),) for image, _ in photographs(args.folder))
        figures |= _timed("photograph", detect_cones, scaled)
        tally = score_folder(args.folder)
        figures |= {**vars(tally), "recall": tally.recall, "precision": tally.precision}
    print("Times are milliseconds of one core for 640x480 pixels.")
    for name, value in figures.items():
        print(f"{name.replace('_', ' '):32}{round(value, 3):g}")
    if args.json:
        args.emit_json({"version": 1, **figures})
    return 0


def score_folder(folder: Path) -> Tally:
    from lnf_planner.perception.cone_detector import detect_cones

    tally = Tally()
    for image, labels in photographs(folder):
        tally.add([detection.box for detection in detect_cones(image)], labels)
    return tally


def photographs(folder: Path) -> Iterator[tuple[NDArray, list[Box]]]:
    """Each picture as RGB, with its labels as left, top, right and bottom."""
    import cv2

    paths = sorted(p for p in folder.iterdir() if p.suffix.lower() in (".jpg", ".jpeg", ".png"))
    if not paths:
        raise InputError("no .jpg or .png pictures are in this folder", folder)
    for path in paths:
        image = cv2.imread(str(path))
        if image is None:
            raise InputError("not a picture that can be read", path)
        labels = _labels(path.with_suffix(".txt"), image.shape[1], image.shape[0])
        yield cv2.cvtColor(image, cv2.COLOR_BGR2RGB), labels


def overlap(first: Box, second: Box) -> float:
    """Intersection over union."""
    width = max(min(first[2], second[2]) - max(first[0], second[0]), 0)
    height = max(min(first[3], second[3]) - max(first[1], second[1]), 0)
    areas = sum((box[2] - box[0]) * (box[3] - box[1]) for box in (first, second))
    return width * height / max(areas - width * height, 1e-9)


def _misplacement(camera: SimulatedCamera, metres: float) -> float:
    """The error in the place of a rendered cone that far from the lens. For a miss, that range."""
    from lnf_planner.perception.cone_perception import Perception

    perception, pose = Perception(camera.mount), (0.0, 0.0, 0.0)
    cone = (camera.mount.x + metres * math.cos(0.2), metres * math.sin(0.2))
    for frame in range(perception.settings.confirm_frames):
        perception.observe(camera.render(frame, pose, [cone]), pose)
    return min((math.dist(placed, cone) for placed in perception.cones), default=metres)


def _labels(path: Path, width: int, height: int) -> list[Box]:
    """In YOLO's format a picture with no file has no objects."""
    boxes: list[Box] = []
    text = path.read_text("utf-8-sig", "replace") if path.exists() else ""
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip():
            continue
        try:
            _, x, y, across, down = map(float, line.split())
        except ValueError:
            cause = "expected class, centre x, centre y, width and height"
            raise InputError(cause, path, f"line {number}") from None
        left, top = (x - across / 2) * width, (y - down / 2) * height
        boxes.append((left, top, left + across * width, top + down * height))
    return boxes


def _timed(name: str, work: Callable[..., Any], cases: Iterator[tuple]) -> dict[str, float]:
    """Each case's best of three runs, so that a busy machine doesn't pass for a hard picture."""
    times = []
    for case in cases:
        runs = []
        for _ in range(3):
            start = time.process_time()
            work(*case)
            runs.append(1000 * (time.process_time() - start))
        times.append(min(runs))
    return {f"{name}_median_ms": statistics.median(times), f"{name}_worst_ms": max(times)}
