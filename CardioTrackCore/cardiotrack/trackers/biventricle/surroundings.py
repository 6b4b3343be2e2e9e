"""What a short-axis slice shows just outside the cavity: wall, or the blood of the outflow tract and the atrium."""

import numpy as np

from cardiotrack.base.arrays import Array, lengths, unit
from cardiotrack.engine.observers.pool_images import PoolImages
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.trackers.biventricle.section import Section

_WALL_DEPTHS = np.array([0.3, 0.55, 0.8])
"""Of the drawn wall's usual thickness: where, outside the cavity, wall is looked for."""

_BLOOD_SHARE = 0.4
"""Of the contrast. What is brighter than the wall by this much is blood or fat."""

_AIR_SHARE = 0.55
"""Of the wall's grey level. What is darker is lung."""


class Surroundings:
    """Of a section that rings the blood. `walled_as_drawn` (n,) is where it has wall on the drawn frame."""

    def __init__(self, images: ImageSequence, section: Section, drawn_frame: int, size: float) -> None:
        drawn = section.rest[section.around_pool]
        inner, outer = section.wall()
        self._images = images
        self._levels = PoolImages(images, drawn_frame, drawn, size).drawn_levels
        self._depths = (np.median(lengths(outer - inner)) if len(inner) else 0.0) * _WALL_DEPTHS
        self.walled_as_drawn = self.of(drawn_frame, drawn)[0]

    def of(self, frame: int, loop: Array) -> tuple[Array, Array]:
        """For each point of the endocardium (n, 3): whether there is wall outside it, and whether there is blood."""
        values = self._images.sample(frame, loop[:, None] + self._depths[:, None] * unit(loop - loop.mean(0))[:, None])
        is_bright = self._levels.shares(values) > _BLOOD_SHARE
        is_wall = ~is_bright & (values > _AIR_SHARE * self._levels.dark)
        return np.all(is_wall, axis=1), np.all(is_bright[:, :2], axis=1)
