"""Each method's filter, put together from a template, dynamics and an observation."""

from functools import partial

import numpy as np

from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.normals import solid
from cardiotrack.trackers.echo.contours import Contours
from cardiotrack.trackers.echo.detectors import EdgeDetectors
from cardiotrack.trackers.echo.filter import Dynamics, Observer, Pin, VentricleFilter, per_parameter
from cardiotrack.trackers.echo.inputs import EchoInputs, correction_frame
from cardiotrack.trackers.echo.model import GLOBAL, Pose, Ventricle
from cardiotrack.trackers.echo.settings import EchoSettings
from cardiotrack.trackers.echo.template import coarse_template, fine_template
from cardiotrack.trackers.echo.wall_edges import WallEdges

_CLICK_SD = 0.03  # of the ventricle's length


def make_filter(inputs: EchoInputs, pose: Pose, settings: EchoSettings) -> VentricleFilter:
    """The filter, with its own copy of the data and ready to begin."""
    is_published, start, times = settings.method == "published", settings.start_frame, inputs.sequence.times
    model = Ventricle(coarse_template() if is_published else fine_template(), pose)
    observer: Observer
    if inputs.images is None:
        observer = Contours(dict(enumerate(map(solid, inputs.meshes or ()))), settings.contour_error)
    else:
        images = inputs.images.around(np.array(pose), 0.7 * pose.length)
        observer = EdgeDetectors(model, images, settings) if is_published else WallEdges(model, images)
    pins = [
        Pin.correction(correction_frame(marker), marker.position, settings.correction_error, times)
        for marker in inputs.corrections or ()
    ]
    if inputs.images is not None and not is_published:
        pins += [Pin(start, end, _CLICK_SD * pose.length) for end in pose]
    dynamics = _dynamics(model, float(np.median(np.diff(times))), inputs.images is None, settings)
    follower = VentricleFilter(model, observer, dynamics, start, pins)
    if isinstance(inputs.surface, Mesh):
        follower.lock_on(Contours({start: solid(inputs.surface)}, settings.contour_error))
    elif inputs.images is None or not is_published:
        follower.lock_on()
    return follower


def _dynamics(model: Ventricle, interval: float, is_contoured: bool, settings: EchoSettings) -> Dynamics:
    vector = partial(per_parameter, model.size)
    if settings.method == "published":
        shape, speed = vector(0.04, 0.08, 0.2, 0, 0.1), vector(0.25, 0.3, 1, 0, 0.6)
        relaxation = settings.regularisation if not is_contoured else 0.0
    else:
        shape, speed, relaxation = vector(0.04, 0.08, 0.2, 0.15, 1), vector(0.25, 0.3, 1, 0.8, 4), 0.0
    # A contour that is drawn on one frame is off as a whole: shifted, too large, or bulging.
    error = settings.contour_error / model.pose.length if is_contoured else 0.0
    own = error * (vector(0.5, 1, 2, 2, 0) + 10 * shape * (np.arange(model.size) >= GLOBAL))
    return Dynamics(shape, speed * settings.flexibility, own, relaxation, interval)
