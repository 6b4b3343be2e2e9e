"""What is expected of a ventricle's surface and its motion, before any image is seen."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import Array, dot
from cardiotrack.engine.motion import SmoothMotion
from cardiotrack.estimation.kalman import Gaussian, update
from cardiotrack.trackers.echo.pose import Pose
from cardiotrack.trackers.echo.solid.model import GLOBAL, Ventricle
from cardiotrack.trackers.echo.solid.template import Template, coarse_template, fine_template

_NEXT_TO_NOTHING = 1e-4


class Sizes(NamedTuple):
    """A value for each kind of parameter.

    A shift is in long axes, a tilt in radians, scale and lengthening are logarithms, and `local` is in the template's
    own units.
    """

    shift: float
    tilt: float
    scale: float
    lengthening: float
    local: float

    def over(self, template: Template) -> Array:
        """A vector over a state. Turning about the long axis changes no outline, so it gets next to nothing."""
        whole = [self.shift, self.shift, self.shift, self.tilt, self.tilt, 0, self.scale, self.lengthening]
        return np.append(np.maximum(whole, _NEXT_TO_NOTHING), np.full(template.points.moves.shape[2], self.local))


# Standard deviations among ventricles, and of their rates per second: a systole changes each by about its own spread.
_FINE_SHAPES = Sizes(shift=0.04, tilt=0.08, scale=0.2, lengthening=0.15, local=1.0)
_FINE_SPEEDS = Sizes(shift=0.25, tilt=0.3, scale=1.0, lengthening=0.8, local=4.0)
_COARSE_SHAPES = Sizes(shift=0.04, tilt=0.08, scale=0.2, lengthening=0.0, local=0.1)
_COARSE_SPEEDS = Sizes(shift=0.25, tilt=0.3, scale=1.0, lengthening=0.0, local=0.6)

_SHAPES_PER_S = Sizes(shift=3, tilt=3, scale=3, lengthening=3, local=12)
"""How often the prior on shape counts. It counts more for detail, because frames share their speckle."""

_DRAWING_SLIPS = Sizes(shift=0.5, tilt=1.0, scale=2.0, lengthening=2.0, local=0.0)
_DRAWING_BULGE = 10.0
"""How a surface that is drawn on each frame is off as a whole, in units of its error over the long axis."""

_CLICK_SD = 0.03
"""Of the long axis."""

_LOCKING_FREEDOM = (0.05, 0.05, 0.1, 0.17, 0.3, 0.55)
"""The share of their usual size that the local parameters may have in each of the first rounds of locking on."""


def expected_ventricle(pose: Pose, is_published: bool, flexibility: float) -> Ventricle:
    """The template between apex and base, with the population's prior."""
    template = coarse_template() if is_published else fine_template()
    shape_sd = (_COARSE_SHAPES if is_published else _FINE_SHAPES).over(template)
    speed_sd = (_COARSE_SPEEDS if is_published else _FINE_SPEEDS).over(template) * flexibility
    start = Gaussian(np.zeros(len(shape_sd)), np.diag(shape_sd**2))
    return Ventricle(template, pose, SmoothMotion(start, speed_sd, _SHAPES_PER_S.over(template) / shape_sd**2))


def through_clicks(model: Ventricle) -> Gaussian:
    """The prior on the start frame, once the surface is known to pass near the apex and the base."""
    start, clicks = model.prior.start, np.array(model.pose)
    vertices = cKDTree(model.whole.points(start.mean)).query(clicks)[1]
    patch = model.part(vertices)(start.mean)
    weights = np.full(len(clicks), (_CLICK_SD * model.pose.length) ** -2)
    return update(start, patch.evidence(start.mean, dot(clicks - patch.points, patch.normals), weights))


def locking_stiffness(model: Ventricle) -> list[Array]:
    """For `lock_on`: the pose and the size are found before any detail."""
    is_local = np.arange(len(model.prior.speed_sd)) >= GLOBAL
    return [np.where(is_local, freedom, 1) for freedom in _LOCKING_FREEDOM]


def drawing_error(model: Ventricle, error: float) -> Array:
    """Standard deviations (size,) by which a surface that is `error` mm off is shifted, too large, or bulging."""
    shape_sd = np.sqrt(np.diag(model.prior.start.covariance))
    bulges = _DRAWING_BULGE * shape_sd * (np.arange(len(shape_sd)) >= GLOBAL)
    return error / model.pose.length * (_DRAWING_SLIPS.over(model.template) + bulges)
