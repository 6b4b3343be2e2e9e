"""Small spots and short bands in a noisy, uneven 2D image."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from cardiotrack.base.arrays import Array

_LEAST_STRENGTH = 3.5  # times the noise
_LEAST_ROUNDNESS = 0.2  # the weaker curvature over the stronger
_AROUND = np.indices((3, 3)).reshape(2, -1) - 1


class Spots(NamedTuple):
    """Sub-pixel positions (n, 2) as array indices, and strengths (n,), strongest first, and the noise's strength."""

    positions: Array
    strengths: Array
    noise: float

    def only(self, chosen: Array | slice) -> "Spots":
        """Some of them."""
        return Spots(self.positions[chosen], self.strengths[chosen], self.noise)


def dark_spots(image: Array, blur: float) -> Spots:
    """Where the image, blurred by so many pixels, curves upward in every direction.

    A spot is at a peak of the product of the two principal curvatures, which no slope of the background shifts. Its
    strength is the weaker curvature, which a line such as a catheter's shaft or a filled vessel does not have.
    """
    image = np.asarray(image, np.float32)
    if not (is_known := np.isfinite(image)).all():
        # A missing pixel takes its neighbours' level, so that it is no spot.
        around = gaussian_filter(np.where(is_known, image, 0), blur) / np.maximum(
            gaussian_filter(is_known * np.float32(1), blur), 1e-9
        )
        image = np.where(is_known, image, around)
    smooth = gaussian_filter(image, blur, truncate=3.5, mode="nearest")
    middle = smooth[1:-1, 1:-1]
    first, second = smooth[2:, 1:-1] + smooth[:-2, 1:-1] - 2 * middle, smooth[1:-1, 2:] + smooth[1:-1, :-2] - 2 * middle
    mixed = (smooth[2:, 2:] + smooth[:-2, :-2] - smooth[2:, :-2] - smooth[:-2, 2:]) / 4
    total = first + second
    sizes = np.abs(total[::3, ::3])
    if not sizes.any():
        return Spots(np.zeros((0, 2)), np.zeros(0), 1.0)
    # Collimated borders are flat, and say nothing of the noise.
    noise = max(1.4826 * float(np.median(sizes[sizes > 0])), 1e-3 * float(sizes.max()))
    i, j = np.array(np.nonzero(total[1:-1, 1:-1] > _LEAST_STRENGTH * noise)) + 1
    around = i[:, None] + _AROUND[0], j[:, None] + _AROUND[1]
    products = first[around].astype(float) * second[around] - mixed[around].astype(float) ** 2
    patches = np.sqrt(np.maximum(products, 0)) * (total[around] > 0)
    spread = np.hypot(first[i, j] - second[i, j], 2 * mixed[i, j])
    weaker, stronger = total[i, j] - spread, total[i, j] + spread
    kept = (patches.argmax(1) == 4) & (weaker > np.maximum(_LEAST_STRENGTH * noise, _LEAST_ROUNDNESS * stronger))
    patches, centres = patches[kept], np.column_stack([i, j])[kept] + 1
    before, peak, after = patches[:, [1, 3]], patches[:, 4:5], patches[:, [7, 5]]
    positions = centres + (after - before) / np.maximum(2 * (2 * peak - before - after), 1e-30)
    return Spots(positions, weaker[kept].astype(float), noise).only(np.argsort(-weaker[kept]))
