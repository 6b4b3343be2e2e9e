"""Algorithm 2 of Agbalessi et al. (2023): an elastic mesh corrected by the gradient and velocity at its vertices."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from cardiotrack.base.arrays import Array
from cardiotrack.base.steps import Steps
from cardiotrack.engine.doubts import outward_travel, unclosed
from cardiotrack.estimation.elastic import ElasticFilter, ElasticModel
from cardiotrack.estimation.filtering import filter_frames
from cardiotrack.imaging.gradient_search import squared_gradient, strongest_gradient
from cardiotrack.trackers.aorta.settings import OPENING, AortaSettings
from cardiotrack.trackers.aorta.wall import DRAWS, Scan, Wall, WallMotion

# So large a velocity noise removes that observation while H stays the identity.
_UNOBSERVED_SD = 1e9
_LEAST_JUMP_VOXELS = 0.3


class GradientObservation:
    """The observation operator (21), in displacements along the image's axes."""

    def __init__(self, wall: Wall, scan: Scan, settings: AortaSettings) -> None:
        self._rest, self._scan, self._settings = wall.mesh.points, scan, settings
        self.axes = scan.magnitude.grid.directions
        self.has_velocity = scan.velocity is not None and scan.velocity.measures_along(self.axes)
        diffusion = sparse.identity(len(self._rest)) + settings.regularisation * wall.mesh.laplacian()
        self._regularise = splu(diffusion.tocsc(), permc_spec="MMD_AT_PLUS_A").solve

    def __call__(self, frame: int, predicted: Array) -> Array:
        """The observed state (n, axes, 2), given the predicted one."""
        magnitude, settings = self._scan.magnitude, self._settings
        strength = squared_gradient(magnitude.frames[frame], magnitude.grid)
        found = strongest_gradient(
            strength,
            magnitude.grid,
            self._rest + predicted[..., 0] @ self.axes,
            settings.search_window,
            settings.gradient_weight,
            float(strength.max()) if settings.normalisation == "global" else None,
        )
        displacement, velocity = self._regularise((found - self._rest) @ self.axes.T), predicted[..., 1]
        if self.has_velocity and self._scan.velocity is not None:
            measured = self._scan.velocity.sample(frame, self._rest + displacement @ self.axes) @ self.axes.T
            velocity = np.where(np.isfinite(measured), measured, velocity)
        return np.stack([displacement, velocity], axis=-1)


class PublishedFilter:
    """A FrameFilter whose estimates are (positions, velocities, position variances)."""

    def __init__(self, wall: Wall, scan: Scan, settings: AortaSettings) -> None:
        self._rest, self._observe = wall.mesh.points, GradientObservation(wall, scan, settings)
        grid = scan.magnitude.grid

        def per_axis(voxels: float, speed: float) -> Array:
            return np.array([[voxels * spacing, speed] for spacing in grid.spacing[grid.extended]])

        velocity_sd = settings.velocity_sd if self._observe.has_velocity else _UNOBSERVED_SD
        model = ElasticModel(
            stiffness=settings.stiffness,
            implicitness=1.0 if settings.scheme == "backward-euler" else 0.5,
            substeps=settings.substeps,
            acceleration_sd=settings.acceleration_sd,
            initial_sd=per_axis(settings.initial_position_sd, settings.initial_velocity_sd),
            observation_sd=per_axis(settings.position_sd, velocity_sd),
        )
        self._filter = ElasticFilter(wall.mesh.laplacian(), model, float(scan.cycle.gaps.max()))

    def start(self, frame: int) -> tuple[Array, Array, Array]:
        """The drawn surface at rest; the algorithm takes no observation there."""
        self._filter.restart()
        return self._estimate()

    def advance(self, frame: int, interval: float) -> tuple[Array, Array, Array]:
        """One pass of the algorithm's loop."""
        self._filter.predict(interval)
        self._filter.correct(self._observe(frame, self._filter.state))
        return self._estimate()

    def _estimate(self) -> tuple[Array, Array, Array]:
        state, axes = self._filter.state, self._observe.axes
        return self._rest + state[..., 0] @ axes, state[..., 1] @ axes, self._filter.position_variance()


def follow_as_published(wall: Wall, scan: Scan, settings: AortaSettings, warnings: list[str]) -> Steps[WallMotion]:
    """Run the filter once over the frames."""
    first = settings.surface_frame
    estimates = yield from filter_frames(PublishedFilter(wall, scan, settings), scan.cycle, first, 0.9)
    points, velocities, variances = map(np.array, zip(*estimates, strict=True))
    draws = np.random.default_rng(0).standard_normal((DRAWS, len(points), 1))

    def errors(vertices: Array) -> Array:
        """The filter keeps no covariance between vertices or frames, so a ring errs as one, anew on each frame."""
        outward_sd = np.sqrt(variances[:, vertices] / len(scan.magnitude.grid.directions))
        return np.asarray((draws * outward_sd)[..., None] * wall.normals[vertices])

    if scan.cycle.closed:
        travel = outward_travel(points, wall.normals)
        warnings += unclosed(travel, [0, first], _LEAST_JUMP_VOXELS * scan.magnitude.grid.voxel_size, OPENING)
    return WallMotion(points, velocities, variances, errors)
