"""A vessel's outline that moves over an X-ray."""

from dataclasses import dataclass

import numpy as np

from cardiotrack.base.arrays import Array


@dataclass(frozen=True)
class Roadmap:
    """`segments` (n, 2, 3) lie on the vessel, in its model's RAS mm, so one set serves all frames.

    `to_image` (4, 4) takes a homogeneous point in the patient to its place on the first view's image, in RAS mm.
    """

    segments: Array
    to_image: Array

    def on_image(self, pose: Array | None = None) -> Array:
        """The segments (n, 2, 3) on the image, with the vessel in a pose (4, 4) or else where its model is."""
        matrix = self.to_image if pose is None else self.to_image @ pose
        placed = self.segments @ matrix[:, :3].T + matrix[:, 3]
        return np.asarray(placed[..., :3] / placed[..., 3:])
