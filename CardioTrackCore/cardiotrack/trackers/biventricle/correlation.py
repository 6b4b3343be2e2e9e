"""The normalised cross-correlation of slice masks (Tuna et al. 2023, equations 46 to 50), for many states at once.

Between binary masks it needs only their areas and their overlap. Green's theorem gives both from the predicted outline,
so no particle's mask is ever drawn.
"""

import numpy as np
from scipy.ndimage import map_coordinates

from cardiotrack.base.arrays import Array, cross, lengths, unit
from cardiotrack.geometry.normals import vertex_facing
from cardiotrack.geometry.sections import cut
from cardiotrack.imaging.labels import LabelMap
from cardiotrack.trackers.biventricle.edges import masks_of
from cardiotrack.trackers.biventricle.heart import Heart
from cardiotrack.trackers.biventricle.spheroids import SIZE, surface, triangles

_OUTLINE_POINTS = 64


def correlations(heart: Heart, states: Array, parts: LabelMap) -> Array:
    """Each state's (batch,), averaged over the structures that are labelled; 0 for one that the mean state misses."""
    grid, normal = parts.grid, parts.grid.normal
    vertices, scores = heart(states.mean(0)[None])[0], []
    for structure, mask in enumerate(masks_of(parts.values.reshape(grid.extended_shape))):
        if not mask.any() or mask.all():
            continue
        own = slice(structure * SIZE, (structure + 1) * SIZE)
        areas = np.zeros(len(states))
        overlaps = np.zeros(len(states))
        before = np.pad(np.cumsum(mask, axis=0), ((1, 0), (0, 0)))
        for ring in cut(surface(vertices[own]), grid.origin, normal):
            some = np.unique(np.linspace(0, len(ring.edges) - 1, _OUTLINE_POINTS).astype(int))
            tissue = heart.tissue.only(own.start + ring.edges[some, 0])
            facing = unit(ring.carry(vertex_facing(vertices[own], triangles()))[some])
            # Tissue that has left the slice is followed back to it along the surface.
            uphill = cross(cross(facing, normal), facing)
            points = heart(states, tissue)
            points += ring.carry(vertices[own])[some] - heart(states.mean(0)[None], tissue)
            points -= (
                ((points - grid.origin) @ normal)[..., None] * uphill / np.maximum(lengths(uphill), 0.3)[:, None] ** 2
            )
            outline = grid.index(points)[..., grid.extended]
            ends = np.roll(outline, -1, axis=1)
            middles, rises = np.moveaxis(outline + ends, -1, 0) / 2, (ends - outline)[..., 1]
            areas += (middles[0] * rises).sum(1)
            middles[0] = np.clip(middles[0] + 0.5, 0, len(mask))
            overlaps += (map_coordinates(before, middles, float, order=1, mode="grid-constant") * rises).sum(1)
        predicted = np.minimum(np.abs(areas) / mask.size, 0.999)
        both = overlaps * np.sign(areas) / mask.size
        seen = mask.mean()
        scores.append((both - predicted * seen) / np.sqrt(seen * (1 - seen) * predicted * (1 - predicted) + 1e-12))
    return np.mean(scores, axis=0) if scores else np.zeros(len(states))
