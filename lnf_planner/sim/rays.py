"""Casts a fan of level rays at wall segments, for the lidar and the camera."""

from __future__ import annotations

import math

import numpy as np

from lnf_planner.arrays import Floats, Ints

_ROUNDING = 1e-9


def cast(ends: np.ndarray, step: float, count: int) -> tuple[Floats, Ints]:
    """The range of each ray, or infinity, and the segment that it meets.

    A segment is met only with the rays that it spans, so a map of many short walls costs little.

    Args:
        ends: The two ends of each segment, as complex numbers.
        step: The angle between two rays. They leave 0, the first along the real axis.
        count: The number of rays, which make at most a full turn.
    """
    one, other = ends.T
    span = np.angle(other * one.conj())
    low = (np.angle(one) + np.minimum(span, 0.0)) % math.tau
    # A segment that lies across the first ray is listed again, a turn earlier.
    again = np.flatnonzero(low + np.abs(span) > math.tau - _ROUNDING)
    listed = np.r_[np.arange(len(low)), again]
    low = np.r_[low, low[again] - math.tau]
    first = np.ceil(low / step - _ROUNDING).clip(0).astype(int)
    last = np.floor((low + np.abs(span[listed])) / step + _ROUNDING).clip(max=count - 1).astype(int)
    counts = (last - first + 1).clip(0)
    segment = np.repeat(listed, counts)
    ray = np.repeat(first - counts.cumsum() + counts, counts) + np.arange(len(segment))
    along = (other - one)[segment]
    across = (np.exp(-1j * step * ray) * along).imag
    met = np.abs(across) > 1e-12
    distances = np.abs((one[segment].conj() * along).imag[met] / across[met])
    ray = ray[met]
    ranges = np.full(count, math.inf)
    np.minimum.at(ranges, ray, distances)
    nearest = distances == ranges[ray]
    segments = np.zeros(count, np.int64)
    segments[ray[nearest]] = segment[met][nearest]
    return ranges, segments
