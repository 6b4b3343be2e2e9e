import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_bvp

from cardiotrack.trackers.catheter.beam import Beam, Shape
from cardiotrack.trackers.catheter.contact import contact_forces
from cardiotrack.trackers.catheter.mechanics import Mechanics, Motion
from support.catheter import at_rest, cantilever

seeds = st.integers(0, 999)


def test_a_stubby_cantilever_bends_shears_stretches_and_twists_as_in_closed_form():
    beam, length, load = Beam(1.0, 500.0, 1.0, 0.4), 6.0, 1e-4
    bending, shear = 500 * beam.second_moment, 500 / 2.9
    shape = cantilever(beam, 7, [load, load, 0, load, 0, 0])
    expected = load * length**3 / (3 * bending) + load * length / (0.85 * shear * beam.area)
    assert shape.positions[0, 1] == pytest.approx(expected, rel=0.01)
    stretch = shape.positions[0, 0] - shape.positions[-1, 0] - length
    assert stretch == pytest.approx(load * length / (500 * beam.area), rel=0.01)
    twist = np.cross(shape.frames[-1, 1], shape.frames[0, 1])[0]
    assert twist == pytest.approx(load * length / (shear * 2 * beam.second_moment), rel=0.01)


@pytest.mark.parametrize("load", [1, 3, 10])
def test_large_deflections_follow_the_elastica(load):
    def slopes(_, y):
        return np.array([y[1], -load * np.cos(y[0]), np.cos(y[0]), np.sin(y[0])])

    arcs = np.linspace(0, 1, 50)
    exact = solve_bvp(slopes, lambda a, b: [a[0], b[1], a[2], a[3]], arcs, np.outer([1, 0, 1, 0], arcs), tol=1e-7)
    beam = Beam(5.0, 500.0, 0.2)
    shape = cantilever(beam, 13, [0, load * 500 * beam.second_moment / 60**2, 0, 0, 0, 0])
    np.testing.assert_allclose((shape.positions[0] - shape.positions[-1])[:2] / 60, exact.y[2:, -1], atol=2e-3)


def test_a_bent_and_twisted_rod_agrees_with_pyelastica():
    from support.elastica_peer import settled_rod

    beam, force = Beam(5.0, 1.0, 1.5), np.array([-0.6e-3, 1.5e-3, 1e-3])
    torque = np.array([0.03, 0, -0.02])
    shape = cantilever(beam, 13, [*force, *torque])
    peer = settled_rod(60.0, 1.5, 1.0, 1 / 2.9, force, torque)
    assert np.abs(peer[1:]).max() > 15
    np.testing.assert_allclose(shape.positions[0] - shape.positions[-1], peer, atol=0.6)


@pytest.mark.parametrize(("slope", "friction"), [(10, 0.3), (16, 0.3), (18, 0.3), (40, 0.3), (10, 0)])
def test_on_an_incline_it_sticks_or_slips_by_coulombs_law(slope, friction):
    def floor(points):
        return points[..., 2], np.broadcast_to([0.0, 0, 1], points.shape)

    mechanics, angle = Mechanics(Beam(5.0, 500.0, 0.4), 50.0, 0.0, friction, floor, None), np.radians(slope)
    downhill, motion, loads = np.array([0.6, 0.8, 0]), at_rest(5.0, 3), np.zeros((1, 3, 6))
    gravity = 9810 * (np.sin(angle) * downhill - [0, 0, np.cos(angle)])
    loads[0, :, :3] = np.outer([0.25, 0.5, 0.25], 50e-6 * gravity)
    for _ in range(20):
        motion = mechanics.step(motion, 0.005, loads)
    speed = 0.1 * 9810 * max(np.sin(angle) - friction * np.cos(angle), 0)
    np.testing.assert_allclose(motion.velocities[0, :, :3].mean(0), speed * downhill, atol=0.05 + 0.01 * speed)


@given(seeds, st.sampled_from([0.0, 0.1, 0.5]))
def test_contact_forces_obey_signorini_and_coulomb(seed, friction):
    random = np.random.default_rng(seed)
    roots, free = random.normal(size=(3, 12, 30)), random.normal(size=(3, 4, 3))
    compliance = roots @ roots.transpose(0, 2, 1) / 30
    forces = contact_forces(compliance, free, friction)
    motion = free + (compliance @ forces.reshape(3, 12, 1)).reshape(free.shape)
    assert min(forces[..., 0].min(), motion[..., 0].min()) > -1e-3
    np.testing.assert_allclose(forces[..., 0] * motion[..., 0], 0, atol=2e-3)
    limit = friction * forces[..., 0]
    assert (np.linalg.norm(forces[..., 1:], axis=-1) <= limit + 1e-9).all()
    work = (forces * motion)[..., 1:].sum(-1)
    np.testing.assert_allclose(work, -limit * np.linalg.norm(motion[..., 1:], axis=-1), atol=2e-3)


@given(seeds)
def test_rigid_motion_strains_nothing_and_forces_are_the_energys_slope(seed):
    random, beam, straight = np.random.default_rng(seed), Beam(4.0, 300.0, 0.4), at_rest(4.0, 3).shape
    straight = Shape(*(part[:, :2] for part in straight))
    turn = random.normal(size=3)
    frames = straight.moved(np.tile([0, 0, 0, *turn], (1, 2, 1))).frames
    rigid = Shape(4.0 * np.arange(2)[:, None] * frames[..., 0, :] + turn, frames)
    np.testing.assert_allclose(beam.strains(rigid)[0], 0, atol=1e-9)
    bent, nudge = rigid.moved(random.normal(0, 0.01, (1, 2, 6))), random.normal(0, 1e-7, (1, 2, 6))
    strains, slopes = beam.strains(bent)
    change = (beam.strains(bent.moved(nudge))[0] ** 2 - strains**2).sum() / 2
    assert change == pytest.approx(strains[0, 0] @ slopes[0, 0] @ nudge.ravel(), rel=0.03, abs=2e-9)


def test_a_batch_steps_like_its_members_one_by_one():
    from cardiotrack.trackers.catheter.sheath import Sheath

    def slant(points):
        normal = np.array([-0.5, 0.75**0.5, 0])
        return points @ normal + 10, np.broadcast_to(normal, points.shape)

    sheath = Sheath(np.zeros(3), np.eye(3)[0], 10.0)
    mechanics, rest = Mechanics(Beam(5.0, 500.0, 0.4), 0.5, 1e-3, 0.2, slant, sheath), at_rest(5.0, 8, tip=19.8)
    shapes = rest.shape.moved(np.random.default_rng(0).normal(0, 0.02, (5, 8, 6)))
    loads = mechanics.pushing(np.linspace(-0.01, 0.05, 5), 8)
    together = mechanics.step(Motion(shapes, np.zeros((5, 8, 6))), 0.03, loads).velocities
    assert together[-1, 0, 1] > 1
    for each in range(5):
        alone = Motion(Shape(*(part[[each]] for part in shapes)), np.zeros((1, 8, 6)))
        np.testing.assert_allclose(mechanics.step(alone, 0.03, loads[[each]]).velocities[0], together[each], atol=0.05)
