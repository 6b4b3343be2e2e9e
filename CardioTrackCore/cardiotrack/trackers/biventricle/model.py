"""The default methods' heart: the drawn anatomy, moved by the prior's modes and then turned about its centre line.

    vertex(x) = pivot + R(turns · x) (rest − pivot + moves · x)

The turning is exact, because a straight step along a circle would swell the ventricle.
"""

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.engine.motion import SmoothMotion
from cardiotrack.engine.shape import Patch
from cardiotrack.estimation.kalman import Evidence, Gaussian
from cardiotrack.geometry.normals import volume_slopes
from cardiotrack.trackers.biventricle.anatomy import Anatomy
from cardiotrack.trackers.biventricle.prior import SPREAD, SYSTOLE, modes_of
from cardiotrack.trackers.biventricle.soundness import wall_volume
from cardiotrack.trackers.biventricle.spheroids import RIGHT, SIZE, WALL, closed, normals_of, triangles

_SYSTOLE_SD = 1.3
"""In normal systoles. It is wide, so that the slices decide how strong the heart is."""

_BREATHING_SD = 5.0
"""Of the shifts that a held breath allows: about 4 mm in an adult."""

_LONGEST_BEAT_S = 1.7

_SPEED_PER_S = 7.0
_HOMING_PER_S = 0.7
"""With these a mode that nothing shows strays by about one standard deviation, in half a beat or in many."""

_WALL_VOLUME_SD = 0.05
"""Of that volume. Blood is squeezed out of the muscle, and contours err."""

_SITES = slice(None, None, 11)
_ALL = slice(None)


class BeatingHeart:
    """A Shape. Its vertices are those of the closed surfaces, one after the other."""

    def __init__(self, anatomy: Anatomy, twists: bool, moves_rigidly: bool, precision: type = np.float32) -> None:
        """Reading the modes from memory is most of a frame's cost, so they are kept in single `precision`."""
        self.anatomy = anatomy
        self._precision = precision
        modes = modes_of(anatomy, twists, moves_rigidly)
        count = modes.turns.shape[-1]
        vertices = closed(anatomy.walls).reshape(-1, 3)
        pivots = anatomy.centres_beside(vertices)
        self._placed_pivots = anatomy.placed(pivots)
        self._rest: Array = (vertices - pivots).astype(self._precision)
        self._moves = closed(modes.moves.reshape(len(anatomy.walls), WALL, -1).astype(self._precision)).reshape(
            -1, 3, count
        )
        self._turns = closed(modes.turns.astype(self._precision)).reshape(-1, count)
        self._shifts = np.arange(count)[count - 3 * moves_rigidly :]
        self._latest = np.zeros(count), anatomy.vertices
        self.wall_volume = wall_volume(anatomy.walls)

        self.spread = np.ones(count)
        """Each mode's standard deviation over a beat."""
        self.spread[SYSTOLE] = _SYSTOLE_SD
        self.prior = self.starting(0)

    def spread_over(self, duration: float) -> Array:
        """Each mode's standard deviation (size,) over so many s. In more than a beat, the patient may breathe."""
        spread = self.spread.copy()
        spread[self._shifts] = _BREATHING_SD if duration > _LONGEST_BEAT_S else 1
        return spread

    def starting(self, share: float, shifts: Array | None = None, duration: float = 0) -> SmoothMotion:
        """The prior, if the drawn frame may be off by this share of the spread and by `shifts` (k, 3) in RAS mm."""
        covariance = np.diag((share * self.spread) ** 2 + 1e-6)
        if shifts is not None and len(self._shifts):
            usual = self.anatomy.radius * np.array([SPREAD.shift_radii, SPREAD.shift_radii, SPREAD.lift_radii])
            weights = shifts @ self.anatomy.axes.T / usual
            covariance[np.ix_(self._shifts, self._shifts)] += weights.T @ weights
        start = Gaussian(np.zeros(len(covariance)), covariance)
        spread = self.spread_over(duration)
        return SmoothMotion(start, _SPEED_PER_S * spread, _HOMING_PER_S / spread**2)

    def __call__(self, state: Array) -> Array:
        """Where a state (..., size) puts the vertices (..., n, 3), in RAS mm. They are not to be changed."""
        if not np.array_equal(state, self._latest[0]):
            x, y, z, angles = self._unturned(state, _ALL, self._moves)
            cos, sin = np.cos(angles), np.sin(angles)
            turned = np.stack([cos * x - sin * y, sin * x + cos * y, z], axis=-1)
            self._latest = state.copy(), self._placed_pivots + turned @ self.anatomy.axes
        return self._latest[1]

    def along(self, states: Array, rows: Array, directions: Array) -> Array:
        """How far (..., n) from their pivots states (..., size) put some vertices, along directions (n, 3) in RAS."""
        x, y, z, angles = self._unturned(states, rows, self._moves[rows])
        forward, sideways, upward = (self.anatomy.axes @ directions.T).astype(self._precision)
        turning = np.cos(angles) * (forward * x + sideways * y) + np.sin(angles) * (sideways * x - forward * y)
        return turning + upward * z

    def _unturned(self, states: Array, rows: Array | slice, moves: Array) -> tuple[Array, Array, Array, Array]:
        """Some vertices' three coordinates (..., n) from their pivots, and the angles that they are yet to turn by."""
        weights: Array = states.astype(self._precision)
        moved = (weights @ moves.reshape(-1, moves.shape[-1]).T).reshape(*states.shape[:-1], -1, 3) + self._rest[rows]
        return moved[..., 0], moved[..., 1], moved[..., 2], weights @ self._turns[rows].T

    def slopes(self, state: Array, rows: Array | slice, directions: Array) -> Array:
        """The derivative (n, size) of some vertices' positions along directions (n, 3) in RAS."""
        moves = self._moves[rows]
        x, y, _, angles = self._unturned(state, rows, moves)
        cos, sin = np.cos(angles), np.sin(angles)
        forward, sideways, upward = (self.anatomy.axes @ directions.T).astype(self._precision)
        turned_back = np.column_stack([cos * forward + sin * sideways, cos * sideways - sin * forward, upward])
        around = turned_back[:, 1] * x - turned_back[:, 0] * y
        return (turned_back[:, None] @ moves)[:, 0] + around[:, None] * self._turns[rows]

    def all_slopes(self, state: Array, rows: Array | slice = _ALL) -> Array:
        """The same along each RAS axis: (n, 3, size)."""
        count = len(self._rest[rows])
        return np.stack([self.slopes(state, rows, np.tile(axis, (count, 1))) for axis in np.eye(3)], axis=1)

    def sites(self, state: Array) -> Patch:
        """Vertices from all over the surfaces."""
        vertices = self(state)
        return Patch(vertices[_SITES], normals_of(vertices)[_SITES], lambda: self.all_slopes(state, _SITES))

    def keeping_volume(self, state: Array) -> Evidence:
        """That the wall's volume is as it was drawn; linearised at a state (size,)."""
        vertices = self(state)
        left = slice(RIGHT * SIZE)
        inner, outer = (volume_slopes(points, triangles()) for points in vertices[left].reshape(RIGHT, SIZE, 3))
        facing = np.vstack([-inner, outer])
        excess = np.vdot(facing, vertices[left]) / 3 - self.wall_volume
        # Turning changes no volume, and tilts the normals too little to matter here.
        jacobian = (facing @ self.anatomy.axes.T).astype(self._precision).ravel() @ self._moves[left].reshape(
            facing.size, -1
        )
        weight = (_WALL_VOLUME_SD * self.wall_volume) ** -2.0
        return Evidence.of(jacobian[None].astype(float), np.array([jacobian @ state - excess]), np.array([weight]))
