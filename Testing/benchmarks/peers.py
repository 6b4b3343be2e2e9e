"""Registration, the usual way to carry a surface through a sequence: each frame against the first."""

import numpy as np
import SimpleITK as sitk


def _image(sequence, frame):
    image, grid = sitk.GetImageFromArray(np.asarray(sequence.frames[frame], np.float32).T), sequence.grid
    image.SetSpacing(grid.spacing)
    image.SetOrigin(grid.origin)
    image.SetDirection((grid.axes.T / grid.spacing).ravel())
    return image


def demons(sequence, points):
    """Points (n, 3) of frame 0 on every frame, by fast symmetric-forces demons: 50 iterations, smoothing 1.5 voxels."""
    registration, fixed, tracked = sitk.FastSymmetricForcesDemonsRegistrationFilter(), _image(sequence, 0), [points]
    registration.SetNumberOfIterations(50)
    registration.SetStandardDeviations(1.5)
    for frame in range(1, len(sequence)):
        transform = sitk.DisplacementFieldTransform(registration.Execute(fixed, _image(sequence, frame)))
        tracked.append([transform.TransformPoint(point) for point in points.tolist()])
    return np.array(tracked)
