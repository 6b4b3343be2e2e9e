"""A cantilever in PyElastica, an independent Cosserat rod code."""

import os

import numpy as np
import pytest

os.environ.setdefault("NUMBA_DISABLE_JIT", "1")  # compiling takes longer than this small case
elastica = pytest.importorskip("elastica")


def settled_rod(length, radius, modulus, shear_modulus, force, torque, elements=12):
    """Where the tip comes to rest, for a rod clamped at the origin along x.

    PyElastica clamps a whole element and loads the last one's middle, so the error falls as 1 / elements. Two runs
    are extrapolated to remove that.
    """

    class Simulator(elastica.BaseSystemCollection, elastica.Constraints, elastica.Forcing, elastica.Damping):
        pass

    class TipLoad(elastica.NoForces):
        def apply_forces(self, system, time=0.0):
            system.external_forces[:, -1] += force

        def apply_torques(self, system, time=0.0):
            system.external_torques[:, -1] += system.director_collection[..., -1] @ torque

    def tip(count):
        rod = elastica.CosseratRod.straight_rod(
            count, np.zeros(3), *np.eye(3)[:2], length, radius, 1.0, youngs_modulus=modulus, shear_modulus=shear_modulus
        )
        # Only the state of rest matters, so the sections may be heavy enough to allow long steps.
        rod.mass_second_moment_of_inertia *= 30
        rod.inv_mass_second_moment_of_inertia /= 30
        simulator, step = Simulator(), 0.7 * length / count / modulus**0.5
        frequency = 3.5 * radius / 2 * modulus**0.5 / length**2
        simulator.append(rod)
        simulator.constrain(rod).using(
            elastica.OneEndFixedBC, constrained_position_idx=(0,), constrained_director_idx=(0,)
        )
        simulator.add_forcing_to(rod).using(TipLoad)
        simulator.dampen(rod).using(
            elastica.AnalyticalLinearDamper, uniform_damping_constant=2 * frequency, time_step=step
        )
        simulator.finalize()
        stepper, time = elastica.PositionVerlet(), 0.0
        while time < 7 / frequency:
            time = stepper.step(simulator, time, step)
        return rod.position_collection[:, -1].copy()

    return 2 * tip(elements) - tip(elements // 2)
