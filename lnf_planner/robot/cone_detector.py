"""Find traffic cones in a colour image."""

from __future__ import annotations

from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Detection:
    """A cone in an image. `box` is left, top, right, bottom; `mask` marks its paint in the box."""

    box: tuple[int, int, int, int]
    score: float
    mask: NDArray[np.bool_] = field(compare=False, repr=False)


def detect_cones(image: NDArray[np.uint8]) -> list[Detection]:
    """The cones in an RGB image."""
    hsv = cv2.cvtColor(image, cv2.COLOR_RGB2HSV)
    paint = cv2.inRange(hsv, np.array((0, 120, 70)), np.array((18, 255, 255)))
    joined = cv2.morphologyEx(
        paint, cv2.MORPH_CLOSE, np.ones((image.shape[0] // 4 | 1, 1), np.uint8)
    )
    found = []
    for contour in cv2.findContours(joined, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(contour)
        if height >= 10:
            mask = paint[y : y + height, x : x + width] > 0
            found.append(Detection((x, y, x + width, y + height), 1.0, mask))
    return found
