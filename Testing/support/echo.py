"""Small echo cases, and their errors."""

from functools import cache

import numpy as np

from cardiotrack import Mesh, MeshSequence, track_echo
from cardiotrack.geometry.distance import SignedDistance
from cardiotrack.trackers.echo.phantom import EchoPhantom


@cache
def heart(**changes):
    """A phantom's inputs and its true meshes."""
    phantom = EchoPhantom(**{"frames": 12, "voxel_size": 1.8} | changes)
    return phantom.inputs(), MeshSequence(phantom.truth(), phantom.times)


@cache
def tracked_heart():
    return track_echo(**vars(heart()[0]))


def surfaces(result):
    structure = result.structures["lv-endocardium"]
    return [Mesh(points, structure.cells) for points in structure.points]


def distances(result, truth, every=7):
    """Signed distances (frames, n) in mm from some of the vertices to the truth."""
    return np.array([SignedDistance(b)(a.points[::every]) for a, b in zip(surfaces(result), truth, strict=True)])


def volumes(meshes):
    return np.array([mesh.volume() for mesh in meshes]) / 1000


def ejection_fraction(meshes):
    curve = volumes(meshes)
    return 100 * (1 - curve.min() / curve.max())
