"""An aorta result whose motion is known at every time, made without tracking."""

import numpy as np

from cardiotrack import Result, Structure
from cardiotrack.geometry.mesh import tube

PERIOD = 0.8
EVEN = np.arange(20) * PERIOD / 20
AXIS = np.array([40.0, -25.0])

_ANGLES, _HEIGHTS = np.meshgrid(np.linspace(0, 2 * np.pi, 12, endpoint=False), np.linspace(100, 140, 5))
REST = tube(np.stack([AXIS[0] + 12 * np.cos(_ANGLES), AXIS[1] + 12 * np.sin(_ANGLES), _HEIGHTS], axis=-1))
_PULSE = np.column_stack([(REST.points[:, :2] - AXIS) / 12, np.full(len(REST.points), 0.5)])
_DELAY = (REST.points[:, 2:] - 100) / 50


def positions(times):
    """(times, n, 3) in RAS mm: a wave of 1 mm that runs up the tube."""
    return REST.points + _PULSE * np.sin(2 * np.pi * times[:, None, None] / PERIOD - _DELAY)


def velocities(times):
    """(times, n, 3) in RAS mm/s."""
    return _PULSE * np.cos(2 * np.pi * times[:, None, None] / PERIOD - _DELAY) * 2 * np.pi / PERIOD


def pulsing(times=EVEN, points=None, cells=REST.cells, closed=True, warnings=()):
    points = positions(times) if points is None else points
    structure = Structure.tracked(cells, points, np.full(points.shape[:2], 0.1), 0)
    rows = tuple(
        {"frame": frame, "time_s": float(time), "region": "Section 1", "area_mm2": 450.0 + frame}
        for frame, time in enumerate(times)
    )
    summary = ({"region": "Section 1", "max_diameter_mm": 26.0},)
    return Result(
        "aorta", times, {"aorta": structure}, rows, summary, ("area_mm2",), {"closed_cycle": closed}, warnings
    )
