"""The two methods of Trivisonne (2020), both of which simulate the catheter from the shape found on the first frame."""

from dataclasses import replace

import numpy as np

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.base.errors import InputError
from cardiotrack.estimation.kalman import Gaussian
from cardiotrack.estimation.unscented import unscented_predict, unscented_update
from cardiotrack.geometry.projection import Projection
from cardiotrack.trackers.catheter.beam import Beam, Shape
from cardiotrack.trackers.catheter.estimate import ARC_STEP, Estimate
from cardiotrack.trackers.catheter.iterated import IteratedFilter
from cardiotrack.trackers.catheter.mechanics import Guide, Mechanics, Motion
from cardiotrack.trackers.catheter.settings import CatheterSettings
from cardiotrack.trackers.catheter.sightings import Sightings
from cardiotrack.trackers.catheter.vessel import Vessel

_SPARE_MM, _LONGEST_PULL_MM, _LARGEST_TURN = 80.0, 0.8, 0.3
_RAY_FIRMNESS = 0.003  # markers on their rays and an inextensible beam cannot both be exact
_MARKER_ERROR, _FIRST_FORCE_SDS = 0.25, 4.0


class _Simulation:
    """A Method that begins with another's first estimate."""

    _mechanics: Mechanics
    _shape: Shape

    def __init__(
        self, vessel: Vessel, projection: Projection, first: IteratedFilter, settings: CatheterSettings
    ) -> None:
        self._vessel, self._projection, self._settings = vessel, projection, settings
        self._first: IteratedFilter | None = first
        self._alignment = first.alignment

    def step(self, interval: float, seen: Sightings) -> Estimate | None:
        """See Method."""
        if self._first is not None:
            if (start := self._first.step(interval, seen)) is not None:
                self._first = None
                self._begin(start)
            return start
        seen = seen.only(seen.arcs <= self._length)
        self._mechanics = replace(self._mechanics, sheath=self._alignment.sheath)
        node_sd, beam = self._advance(interval, seen), self._mechanics.beam
        if (inserted := float(self._mechanics.inserted(self._shape))) > self._length + beam.spacing:
            raise InputError(f"the catheter is inserted further than the beam's {self._length:.0f} mm. Raise --length.")
        arcs = np.arange(0, self._length, ARC_STEP)
        misses = self._projection(beam.at(self._shape, seen.arcs).points) - seen.pixels
        self._alignment.observe(seen, inserted, self._settings.marker_error or _MARKER_ERROR)
        sd = np.interp(arcs, beam.spacing * np.arange(len(node_sd)), node_sd)
        points, exposed = beam.at(self._shape, arcs).points, arcs < inserted - self._vessel.free_run
        points[exposed] = self._vessel.confined(points[exposed])
        return Estimate(arcs, points, sd, inserted, lengths(misses))

    def _begin(self, start: Estimate) -> None:
        settings, vessel = self._settings, self._vessel
        self._length = settings.length or start.inserted + _SPARE_MM
        beam = Beam(self._length / (settings.nodes - 1), settings.modulus, vessel.radius, settings.inner_diameter / 2)
        drag = settings.sheath_drag / 1000
        self._mechanics = Mechanics(
            beam, settings.mass, drag, settings.friction, vessel.wall, vessel.sheath, vessel.free_run
        )
        self._shape = Shape.through(start.at(beam.spacing * np.arange(settings.nodes)))
        self._velocities, self._force = np.zeros((settings.nodes, 6)), settings.insertion_force / 1000

    def _advance(self, interval: float, seen: Sightings) -> Array:
        """Move the shape on, and return each node's standard deviation (nodes,) in mm."""
        raise NotImplementedError


class ConstrainedSimulation(_Simulation):
    """Chapter 3: the markers are held on their rays, beside the wall's and the sheath's constraints."""

    def _advance(self, interval: float, seen: Sightings) -> Array:
        mechanics, nodes = self._mechanics, self._settings.nodes
        motion = Motion(Shape(*(part[None] for part in self._shape)), self._velocities[None])
        before = self._projection(mechanics.beam.at(self._shape, seen.arcs).points)
        pull = lengths(seen.pixels - before).max(initial=0) * self._projection.pixel_size(self._shape.positions[0])
        steps = max(self._settings.substeps, min(int(pull / _LONGEST_PULL_MM) + 1, 30))
        for share in np.arange(1, steps + 1) / steps:
            planes = self._projection.planes(before + share * (seen.pixels - before))[None]
            rays = Guide(
                seen.arcs[None], planes / lengths(planes[..., :3])[..., None], np.full((1, len(before)), _RAY_FIRMNESS)
            )
            loads = mechanics.pushing(np.array([self._force]), nodes)
            motion = _limited(mechanics, motion, interval / steps, loads, [rays] if len(before) else [])
        self._shape, self._velocities = Shape(*(part[0] for part in motion.shape)), motion.velocities[0]
        # The method has no uncertainty of its own: past the sheath, any depth within the lumen is as likely.
        free = mechanics.inserted(self._shape) - mechanics.beam.spacing * np.arange(nodes)
        return np.clip(free / 20, 0.05, 1) * self._vessel.calibre / np.sqrt(3)


class UnscentedSimulation(_Simulation):
    """Chapter 5. The state is each node's step from the last estimate, its velocity, and the insertion force."""

    _covariance: Array | None = None

    def propagate(self, states: Array, interval: float) -> Array:
        """States (points, 12 nodes + 1) after an interval, all through the mechanics at once."""
        (steps, velocities), count = self._parts(states), self._settings.substeps
        motion = Motion(self._shape.moved(steps), velocities)
        loads = self._mechanics.pushing(states[:, -1], self._settings.nodes)
        for _ in range(count):
            motion = _limited(self._mechanics, motion, interval / count, loads, [])
        parts = self._shape.steps_to(motion.shape), motion.velocities, states[:, -1:]
        return np.hstack([part.reshape(len(states), -1) for part in parts])

    def _advance(self, interval: float, seen: Sightings) -> Array:
        settings, beam = self._settings, self._mechanics.beam
        speeds = np.tile(np.repeat([1, 1 / beam.spacing], 3), settings.nodes) * settings.velocity_sd
        # Equation 5.5 drops the noise's effect on position, which is fair only for steps far shorter than a frame.
        noise = np.pad(np.kron([[interval**2, interval], [interval, 1]], np.diag(speeds**2)), (0, 1))
        noise[-1, -1] = (settings.force_sd / 1000) ** 2
        if self._covariance is None:
            self._covariance = np.diag(np.diag(noise))
            self._covariance[-1, -1] *= _FIRST_FORCE_SDS**2
        belief = Gaussian(np.concatenate([0 * speeds, self._velocities.ravel(), [self._force]]), self._covariance)
        belief = unscented_predict(belief, lambda states: self.propagate(states, interval), noise)

        def pixels(states: Array) -> Array:
            return self._projection(beam.at(self._shape.moved(self._parts(states)[0]), seen.arcs).points).reshape(
                len(states), -1
            )

        if len(seen.arcs):
            error = (settings.marker_error or _MARKER_ERROR) ** 2 * np.eye(seen.pixels.size)
            belief = unscented_update(belief, pixels, seen.pixels.ravel(), error)
        (steps,), (self._velocities,) = self._parts(belief.mean[None])
        self._shape, self._force, self._covariance = self._shape.moved(steps), belief.mean[-1], belief.covariance
        return np.sqrt(self._parts(np.diag(belief.covariance)[None])[0][0, :, :3].sum(1))

    def _parts(self, states: Array) -> Array:
        return np.moveaxis(states[:, :-1].reshape(len(states), 2, -1, 6), 1, 0)


def _limited(mechanics: Mechanics, motion: Motion, interval: float, loads: Array, guides: list[Guide]) -> Motion:
    """A step, cut short where it would turn a node further than its linearisation holds."""
    steps = interval * mechanics.step(motion, interval, loads, guides).velocities
    steps *= _LARGEST_TURN / np.maximum(np.abs(steps[..., 3:]).max((1, 2), keepdims=True), _LARGEST_TURN)
    return Motion(motion.shape.moved(steps), steps / interval)
