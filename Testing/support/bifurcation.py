"""The Y-shaped experiments of Trivisonne (2020), section 5.2.3.2.

The thesis gives the cylinders' diameter, the catheter, the image and Table 5.2. The branches' angle, the sheath's drag,
the frame rate and the sizes of the wrong starts are ours.
"""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from cardiotrack.geometry.markups import Marker
from cardiotrack.geometry.projection import Projection
from cardiotrack.trackers.catheter.beam import Beam
from cardiotrack.trackers.catheter.inputs import CatheterInputs
from cardiotrack.trackers.catheter.mechanics import Mechanics
from cardiotrack.trackers.catheter.phantom import simulate, tubes
from cardiotrack.trackers.catheter.sheath import Sheath
from cardiotrack.trackers.catheter.sightings import MarkerTable
from cardiotrack.trackers.catheter.vessel import Vessel

INTERVAL, MOUTH = 1 / 30, np.array([1.0, 0.5, -30])
SETTINGS = {"marker_spacing": 100 / 9, "diameter": 0.7}
BEAM = {"nodes": 10, "length": 100.0, "inner_diameter": 0.04, "mass": 0.48, "sheath_drag": 0.05}
TOP, SIDE = 0, 90
# Wrong parameters, the wrong start as a shift (mm) and a turn (degrees), the views, and the thesis's errors
CASES = {
    1: ({"modulus": 250, "insertion_force": 1.7, "friction": 0.1}, (0, 0, 0), 0, (TOP, SIDE), (0.07, 0.13, 1.15)),
    2: ({"modulus": 500, "insertion_force": 0.17, "friction": 0}, (0.7, 0.7, 0), 1, (TOP, SIDE), (0.13, 0.26, 2.29)),
    3: ({"modulus": 1500, "insertion_force": 17, "friction": 0.01}, (-2, 0, 0), 0, (SIDE + 5,), (0.23, 0.40, 1.14)),
}


@cache
def vessel():
    ends = [(0, 0, -40), *((side * 75 * np.sin(0.4), 0, 75 * np.cos(0.4)) for side in (1, -1))]
    return tubes([(np.linspace((0, 0, 0), end, 500), 5.0) for end in ends])


@cache
def truth():
    sheath = Sheath(MOUTH, np.eye(3)[2], 90.0)
    mechanics = Mechanics(
        Beam(100 / 30, 750.0, 0.35, 0.02), 0.48, 5e-5, 0.01, Vessel(vessel(), sheath, 0.35).wall, sheath
    )
    frames = simulate(mechanics, 31, 10.0, np.full(110, 1.7e-3), INTERVAL, 4)
    return [frame for frame in frames if frame.inserted < 96]


def inputs(view, shift=(0, 0, 0), turn=0, seed=0):
    """The view is an angle about the trunk; from the side, one branch hides the other."""
    projection = Projection.of_c_arm(view, 0, 1000, 750, np.full(2, 0.24), np.array([600, 816]))
    random, arcs = np.random.default_rng(seed), np.arange(10) * 100 / 9
    frames = [dict(enumerate(projection(true.at(arcs)) + random.normal(0, 0.1, (10, 2)))) for true in truth()]
    back = Rotation.from_rotvec(np.array([1, 1, 0]) * turn / 2**0.5, degrees=True).apply([0, 0, -90])
    entry = Marker("sheath", MOUTH + shift + back), Marker("mouth", MOUTH + shift)
    return CatheterInputs(vessel(), projection, entry, markers=MarkerTable(frames, np.arange(len(frames)) * INTERVAL))
