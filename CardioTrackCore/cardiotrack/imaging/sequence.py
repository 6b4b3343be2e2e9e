"""Images over time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import map_coordinates

from cardiotrack.base.arrays import Array, perpendiculars
from cardiotrack.base.errors import InputError
from cardiotrack.imaging.components import unwrapped
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.interpolation import at_same_places
from cardiotrack.imaging.stated_flow import StatedFlow


@dataclass(frozen=True)
class ImageSequence:
    """Frames [i, j, k], or [i, j, k, component] for velocity, on one grid at increasing `times` in s.

    The frames may be views of a reader's data, so vectors are converted only when they are sampled: stored components
    times `to_ras` (components, 3), less (x, y, z, 1) times `offset` (4, 3), are RAS. As a tracker's input their unit is
    `stored_unit`, and `venc` (mm/s) is where they wrap. `wraps` (components,) is that period in stored values.

    `stored_grid` is the file's own grid, if the user's pixel size replaced it. Markups of that file lie on it.
    `period` is the heartbeat's length in s, if a header states it. `notes` are sentences for the result's warnings.
    `stated_flow` is what headers state of each component of a velocity, or empty.
    """

    frames: Sequence[Array] | Array
    grid: Grid
    times: Array
    to_ras: Array | None = None
    stored_unit: str = "mm/s"
    offset: Array | None = None
    venc: float | None = None
    wraps: Array | None = None
    stored_grid: Grid | None = None
    period: float | None = None
    notes: tuple[str, ...] = ()
    stated_flow: tuple[StatedFlow, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "times", np.asarray(self.times, float))
        if not len(self.frames):
            raise InputError("the sequence has no frames.")
        if self.times.shape != (len(self.frames),):
            raise InputError(f"the sequence has {len(self.frames)} frames but {self.times.size} times.")
        if not np.isfinite(self.times).all() or (np.diff(self.times) <= 0).any():
            raise InputError("the frame times do not increase. Correct them, or set the frame interval.")
        if any(frame.shape[:3] != self.grid.shape or frame.shape != self.frames[0].shape for frame in self.frames):
            raise InputError(f"not every frame has the grid's {self.grid.describe()}. Resample them to one grid.")

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def components(self) -> int:
        """Values per voxel."""
        return int(np.prod(self.frames[0].shape[3:]))

    @property
    def repeats_first(self) -> bool:
        """Whether the last frame is a copy of the first, in a sequence that moves."""

        def is_first(frame: int) -> bool:
            return all(np.array_equal(self.frames[0][::step], self.frames[frame][::step], True) for step in (16, 1))

        return len(self) > 3 and is_first(-1) and not is_first(len(self) // 2)

    def calibrated(self, points: Array) -> Array:
        """Where points (..., 3) that were placed on the image as it is stored lie on `grid`."""
        return points if self.stored_grid is None else self.grid.position(self.stored_grid.index(points))

    def thinned(self) -> Array:
        """Stored values (n, components) from all over some of the frames; 0 where they are not numbers."""
        box = tuple(slice(None, None, 1 + size // 48) for size in self.grid.shape)
        some = [frame[box].reshape(-1, self.components) for frame in self.frames[:: 1 + len(self) // 6]]
        return np.nan_to_num(np.concatenate(some), posinf=0, neginf=0)

    def looks_wrapped(self, points: Array) -> bool:
        """Whether a stored component leaps across its range and back, at more than a few points (frames, n, 3)."""
        values = np.array(
            [frame[self.grid.nearest(own)] for frame, own in zip(self.frames, points, strict=True)], float
        )
        stored = self.thinned()
        shares = np.nan_to_num(values - np.median(stored, axis=0)) / np.maximum(np.ptp(stored, axis=0), 1e-30)
        leaps = (np.abs(np.diff(shares, axis=0)) > 0.55) & (shares[1:] * shares[:-1] < -0.04)
        return bool(np.mean(leaps.sum(0).max(-1) >= 2) > 0.05)

    def sample(self, frame: int, points: Array) -> Array:
        """Linearly interpolated values (...) or RAS vectors (..., 3) at points (..., 3); NaN outside the image."""
        image, sizes = self.frames[frame], self.grid.extended_shape
        index = self.grid.extended_indices(points.reshape(-1, 3))
        outside = (np.abs(index - (sizes[:, None] - 1) / 2) > sizes[:, None] / 2).any(0)
        layers = [
            layer.reshape(sizes)
            for layer in ([image] if image.ndim == 3 else (image[..., c] for c in range(image.shape[3])))
        ]
        values = np.stack([map_coordinates(layer, index, float, order=1, mode="nearest") for layer in layers], axis=1)
        values[outside] = np.nan
        if image.ndim == 3:
            return values.reshape(points.shape[:-1])
        vectors = (values if self.to_ras is None else values @ self.to_ras).reshape(points.shape)
        return vectors if self.offset is None else vectors - points @ self.offset[:3] - self.offset[3]

    def sample_each(self, frames: Sequence[int], points: Array) -> Array:
        """Grey levels (frames, ...) as `sample` gives them, but in single precision and from one search for voxels."""
        places = self.grid.extended_indices(points.reshape(-1, 3))
        values = at_same_places([self.frames[frame].reshape(self.grid.extended_shape) for frame in frames], places)
        return values.reshape(len(frames), *points.shape[:-1])

    def measures_along(self, directions: Array) -> bool:
        """Whether the vectors have any component along directions (d, 3); a through-plane scan has none in plane."""
        stored = self.thinned()
        vectors = (stored - np.median(stored, axis=0)) @ (np.eye(3) if self.to_ras is None else self.to_ras)
        return bool(np.abs(vectors @ directions.T).max() > 1e-3 * np.abs(vectors).max())

    def around(self, points: Array, margin: float) -> "ImageSequence":
        """A copy of only the voxels within `margin` mm of the box that holds the points (n, 3), unwrapped."""
        index, reach = self.grid.index(points), np.maximum(margin / self.grid.spacing, 2)
        sizes = np.array(self.grid.shape)
        low = np.clip(np.floor(index.min(0) - reach), 0, np.maximum(sizes - 2, 0)).astype(int)
        high = np.minimum(np.maximum(np.ceil(index.max(0) + reach) + 1, low + 2), sizes).astype(int)
        box = tuple(slice(start, stop) for start, stop in zip(low, high, strict=True))
        is_whole = self.frames[0].dtype.kind in "iu"
        frames = [np.array(frame[box], None if is_whole else np.float32) for frame in self.frames]
        for frame in [] if is_whole else frames:
            frame[np.isinf(frame)] = np.nan
        if self.wraps is not None:
            frames = list(unwrapped(np.array(frames, np.float32), self.wraps))
        return replace(self, frames=frames, grid=Grid(frames[0].shape[:3], self.grid.position(low), self.grid.axes))

    def resliced(self, centre: Array, normal: Array, half_width: float) -> "ImageSequence":
        """A square slice through a volume, `half_width` mm to each side of the centre (3,)."""
        step = float(self.grid.spacing.min())
        half = int(np.ceil(half_width / step))
        axes = step * np.array([*perpendiculars(normal), normal])
        grid = Grid((2 * half + 1, 2 * half + 1, 1), centre - half * (axes[0] + axes[1]), axes)
        centres = grid.centres()
        return replace(
            self,
            frames=[self.sample(frame, centres) for frame in range(len(self))],
            grid=grid,
            to_ras=None,
            offset=None,
            wraps=None,
        )
