"""Whether the velocities agree with the contours' own motion."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.spatial import cKDTree

from cardiotrack.errors import InputError
from cardiotrack.geometry.curves import interpolated
from cardiotrack.trackers.myocardium.slices import Slice

_SLOWEST, _FASTEST = 4.0, 400.0  # mm/s, of a wall's peak speed
_LEAST_TRAVEL_MM, _CONVINCING, _SCALES = 0.7, 0.6, (0.35, 2.5)
_UNIT = "Check their unit (--velocity-unit) and the frames' times."


def check_velocity(data: Slice) -> None:
    """Raise an InputError that names a wrong unit, sign or order of components."""
    frames, angles, times = sorted(data.outlines), data.angles(24), data.timeline.times
    middles = np.array([data.outlines[frame].at(angles).mean(0) for frame in frames])
    places = interpolated(times, times[frames], middles)
    tree = cKDTree(data.pixels.view(float).reshape(-1, 2))
    nearest = tree.query(np.stack([places.real, places.imag], -1), 4)[1]
    velocities = data.velocity[np.arange(len(times))[:, None, None], nearest].mean(-1)
    velocities -= velocities.mean(0)
    outward = np.exp(-1j * angles)
    seen = ((middles - middles.mean(0)) * outward).real.ravel()
    if np.sqrt(np.mean(seen**2)) < _LEAST_TRAVEL_MM:
        if not _SLOWEST < (peak := np.median(np.abs(velocities), axis=1).max()) < _FASTEST:
            raise InputError(f"by the velocities, the wall moves at up to {peak:.3g} mm/s, unlike any heart. {_UNIT}")
        return
    travel = cumulative_trapezoid(velocities, times, axis=0, initial=0)[frames]
    travel -= travel.mean(0)

    def agreement(reading: np.ndarray) -> float:
        return float(
            (reading * outward).real.ravel()
            @ seen
            / max(np.linalg.norm((reading * outward).real) * np.linalg.norm(seen), 1e-30)
        )

    # A flipped or exchanged component mirrors the vectors about some line, whichever way the slice is turned.
    own, mirrored = agreement(travel), max(agreement(np.exp(1j * turn) * travel.conjugate()) for turn in angles)
    scale = float((travel * outward).real.ravel() @ seen / (seen @ seen))
    if own < -_CONVINCING:
        fault = "they have the opposite sign. Reverse them (--velocity-signs)."
    elif own < _CONVINCING or mirrored > own:
        fault = "a component seems reversed, or two exchanged. Check --velocity-signs and --velocity-axes."
    elif not _SCALES[0] < scale < _SCALES[1]:
        fault = f"they are {scale:.2g} times as large. {_UNIT}"
    else:
        return
    raise InputError(f"the velocities contradict the contours' motion: {fault}")
