"""A ring of the tracked wall as an outline that moves, with draws of its error.

If the outline lies δ(s) too far out at the place s around it, then to first order

    error of the area = ∮ δ(s) ds

The draws come from the smoother's joint covariance. So they know that the frames share most of their error, which
matters for a change of area.
"""

from dataclasses import dataclass

import numpy as np

from cardiotrack.base.arrays import Array, cross, dot, lengths, unit
from cardiotrack.engine.cycle import Cycle
from cardiotrack.geometry.curves import arc_lengths, chained, enclosed_area
from cardiotrack.geometry.sections import Ring
from cardiotrack.results.figures import Figure
from cardiotrack.trackers.aorta.wall import WallMotion

_STATIONS = 64
"""Around the outline. Their polygon lacks 0.16 % of a circle's area."""


@dataclass(frozen=True)
class CrossSection:
    """An outline (frames, stations, 3) in RAS mm, its unit normals `outward`, and its plane's, `axes` (frames, 3).

    `speeds` (frames,) is how fast it moves along its axis in mm/s, and `area` (frames,) is in mm².
    `outward_errors` (draws, frames, stations) are in mm.
    """

    outline: Array
    outward: Array
    axes: Array
    speeds: Figure
    area: Figure
    outward_errors: Array

    @property
    def centres(self) -> Array:
        """The outline's middle (frames, 3)."""
        return np.asarray(self.outline.mean(1))


def cross_section(ring: Ring, motion: WallMotion, cycle: Cycle, random: np.random.Generator) -> CrossSection:
    """The ring on every frame."""
    order = chained(ring.segments)
    order = np.append(order, order[0])
    loops = ring.carry(motion.points)[:, order]
    arcs = arc_lengths(loops[0])
    places = np.interp(np.arange(_STATIONS) * arcs[-1] / _STATIONS, arcs, np.arange(len(order)))
    before = places.astype(int)
    outline = loops[:, before] + (places - before)[:, None] * (loops[:, before + 1] - loops[:, before])
    following = np.roll(outline, -1, axis=1)
    axes = unit(enclosed_area(outline, following))
    spans = (following - np.roll(outline, 1, axis=1)) / 2
    outward = unit(cross(spans, axes[:, None]))

    errors = motion.errors(ring.edges[order[np.rint(places).astype(int)], 0])
    areas = ring.area(motion.points)
    radii = np.sqrt(areas / np.pi)
    misjudged_pulse = motion.pulse_sd * np.outer(random.standard_normal(len(errors)), radii - radii.mean())
    outward_errors = dot(errors, outward) + misjudged_pulse[..., None]
    speeds = dot(cycle.rates(outline.mean(1)), axes)
    speed_errors = cycle.rates(dot(errors.mean(2), axes).T).T
    area = Figure(areas, areas + dot(outward_errors, lengths(spans)))
    return CrossSection(outline, outward, axes, Figure(speeds, speeds + speed_errors), area, outward_errors)
