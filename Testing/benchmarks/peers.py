"""Optical flow and registration, the usual ways to carry points through a sequence, each on one thread."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import cv2
import numpy as np
import SimpleITK as sitk
from scipy.ndimage import map_coordinates

from benchmarks.tools import timed

cv2.setNumThreads(1)
sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(1)

DEMONS_ITERATIONS_2D = 30
DEMONS_SMOOTHING_PIXELS = 2.0
DEMONS_ITERATIONS_3D = 50
DEMONS_SMOOTHING_VOXELS = 1.5
ELASTIX_SPACING_MM = 16.0


def farneback(before, after):
    """The flow (i, j, 2) in pixels between two 8-bit images; its last axis is the step along j, then along i."""
    return cv2.calcOpticalFlowFarneback(before, after, None, 0.5, 3, 11, 3, 5, 1.2, 0)


@cache
def _searcher(shape):
    """One for each size of image, so that its buffers are made once."""
    method = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    method.setFinestScale(0)
    return method


def inverse_search(before, after):
    """As `farneback`, by dense inverse search (DIS)."""
    return _searcher(before.shape).calc(before, after, None)


def diffeomorphic_demons(before, after):
    """As `farneback`."""
    method = sitk.DiffeomorphicDemonsRegistrationFilter()
    method.SetNumberOfIterations(DEMONS_ITERATIONS_2D)
    method.SetStandardDeviations(DEMONS_SMOOTHING_PIXELS)
    images = (sitk.GetImageFromArray(each.astype(np.float32)) for each in (before, after))
    return sitk.GetArrayFromImage(method.Execute(*images))


FARNEBACK = "OpenCV Farnebäck"
DEMONS = "SimpleITK demons"
FLOWS = {FARNEBACK: farneback, "OpenCV DIS": inverse_search, DEMONS: diffeomorphic_demons}
FLOW_SETTINGS = f"""Farnebäck's optical flow with 3 levels and a window of 11 pixels, dense inverse search (DIS) with
    its medium preset down to the finest scale, and diffeomorphic demons with {DEMONS_ITERATIONS_2D} iterations and
    {DEMONS_SMOOTHING_PIXELS:g} pixels of smoothing (OpenCV {cv2.__version__}, SimpleITK {sitk.__version__})"""


def carried(flow, sequence, points, shrinking=1):
    """Points (n, 3) of an 8-bit 2D cine's frame 0 on every frame, by one of FLOWS from each frame to the next.

    It runs on images that are `shrinking` times smaller.
    """
    frames = [np.ascontiguousarray(frame[..., 0]) for frame in sequence.frames]
    if shrinking > 1:
        scale = 1 / shrinking
        frames = [cv2.resize(frame, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA) for frame in frames]
    indices = [sequence.grid.index(points)]
    for before, after in pairwise(frames):
        field = flow(before, after)
        places = (indices[-1][:, :2].T - (shrinking - 1) / 2) / shrinking
        steps = [shrinking * map_coordinates(field[..., n], places, order=1, mode="nearest") for n in (1, 0)]
        indices.append(indices[-1] + np.column_stack([*steps, 0 * steps[0]]))
    return sequence.grid.position(np.array(indices))


def _image(sequence, frame):
    grid = sequence.grid
    image = sitk.GetImageFromArray(np.asarray(sequence.frames[frame], np.float32).T)
    image.SetSpacing(grid.spacing)
    image.SetOrigin(grid.origin)
    image.SetDirection((grid.axes.T / grid.spacing).ravel())
    return image


def demons(sequence, points, is_frame_to_frame):
    """Points (n, 3) of a 3D sequence's frame 0 on every frame, by fast symmetric-forces demons.

    Each frame is registered to the one before it, or else to the first.
    """
    method = sitk.FastSymmetricForcesDemonsRegistrationFilter()
    method.SetNumberOfIterations(DEMONS_ITERATIONS_3D)
    method.SetStandardDeviations(DEMONS_SMOOTHING_VOXELS)
    tracked = [points.tolist()]
    for frame in range(1, len(sequence)):
        source = frame - 1 if is_frame_to_frame else 0
        transform = sitk.DisplacementFieldTransform(method.Execute(_image(sequence, source), _image(sequence, frame)))
        tracked.append([transform.TransformPoint(point) for point in tracked[source]])
    return np.array(tracked)


def elastix(sequence, points):
    """The same by itk-elastix's default B-spline registration on two levels, each frame to the first."""
    import itk  # takes half a minute to load

    itk.MultiThreaderBase.SetGlobalDefaultNumberOfThreads(1)

    def image(frame):
        grid = sequence.grid
        own = itk.image_from_array(np.ascontiguousarray(sequence.frames[frame].T, np.float32))
        own.SetSpacing(grid.spacing.tolist())
        own.SetOrigin(grid.origin.tolist())
        own.SetDirection(itk.matrix_from_array(np.ascontiguousarray(grid.axes.T / grid.spacing)))
        return own

    parameters = itk.ParameterObject.New()
    parameters.AddParameterMap(parameters.GetDefaultParameterMap("bspline", 2, ELASTIX_SPACING_MM))
    parameters.SetParameter("WriteResultImage", "false")
    fixed = image(0)
    tracked = [points]
    for frame in range(1, len(sequence)):
        method = itk.ElastixRegistrationMethod.New(fixed, image(frame), parameter_object=parameters)
        method.SetLogToConsole(False)
        method.Update()
        transform = method.GetCombinationTransform()
        tracked.append([list(transform.TransformPoint(point)) for point in points.tolist()])
    return np.array(tracked)


def timed_elastix(sequence, points):
    """Its points and its time in s, without that of loading it."""
    elastix(replace(sequence, frames=sequence.frames[:2], times=sequence.times[:2]), points)
    return timed(lambda: elastix(sequence, points))
