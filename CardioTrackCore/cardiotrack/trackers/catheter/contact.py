"""Signorini's and Coulomb's laws (equations 3.8 to 3.10 of Trivisonne 2020), for a batch of problems at once."""

import numpy as np

from cardiotrack.arrays import Array, dot, lengths

_MOST_ITERATIONS, _BACK_OFF = 40, 0.9
_TOLERANCE, _START, _FAR = 5e-4, 0.3, 100.0  # mm


def contact_forces(compliance: Array, free: Array, friction: float) -> Array:
    """The Lagrange multipliers (b, m, 3) in N.

    Each contact has a normal and two tangents. `free` (b, m, 3) is its gap and its slip in mm without contact forces,
    and `compliance` (b, 3m, 3m) is the Delassus operator. Neighbouring contacts on a stiff rod are nearly redundant,
    which stalls Gauss-Seidel and makes active sets cycle, so this is a primal-dual interior-point method.
    """
    count, contacts = free.shape[:2]
    # Forces are scaled to the distance that they move their own point.
    own = np.einsum("bii->bi", compliance)[:, ::3]
    operator = compliance / np.repeat(own, 3, axis=1)[:, None]
    free = np.minimum(free, [_FAR, np.inf, np.inf])
    tolerance = np.clip(np.abs(np.minimum(free, [0, np.inf, np.inf])).max((1, 2)), 1e-3, 1) * _TOLERANCE
    # Friction is -friction × pressure × heading, and slip is speed × heading. Two pairs must end up complementary:
    # pressure and gap, and speed and the heading's room in the unit disc.
    gap = np.maximum(free[..., 0], _START)
    pressure = 10 * _START / gap
    heading, room, speed = np.zeros((count, contacts, 2)), np.full(gap.shape, 0.5), lengths(free[..., 1:]) + _START
    solved, pending, shrink = np.zeros(free.shape), np.arange(count), np.full((count, 1), 0.1)
    for _ in range(_MOST_ITERATIONS):
        cone = np.concatenate([np.ones((*gap.shape, 1)), -friction * heading], axis=-1)
        forces = pressure[..., None] * cone
        solved[pending] = forces * (pressure > np.minimum(gap, tolerance[pending, None]))[..., None]
        motion = free + (operator @ forces.reshape(len(gap), -1, 1)).reshape(free.shape)
        shortfall, sliding = (1 - dot(heading, heading)) / 2 - room, motion[..., 1:] - speed[..., None] * heading
        errors = np.minimum(lengths(sliding) + speed * (room + np.abs(shortfall)), friction * pressure)
        going = (errors + np.abs(motion[..., 0] - gap) + np.minimum(pressure, gap)).max(1) > tolerance[pending]
        if not going.any():
            break
        weight = friction * pressure + 1e-30
        target = np.maximum(shrink * (pressure * gap + weight * speed * room).mean(1, keepdims=True), 1e-16)
        aim = np.minimum(target / weight, _FAR)
        # Newton's step for each contact's pressure and heading
        to_forces, barrier = np.zeros((2, *free.shape, 3))
        to_forces[..., 0], to_forces[..., 1:, 1:] = cone, -weight[..., None, None] * np.eye(2)
        barrier[..., 0, 0] = gap / pressure
        barrier[..., 1:, 1:] = -speed[..., None, None] * (
            np.eye(2) + heading[..., None] * (heading / room[..., None])[..., None, :]
        )
        wanted = np.concatenate(
            [(target / pressure)[..., None], ((aim - speed * shortfall) / room)[..., None] * heading], -1
        )
        response = operator @ _block_diagonal(to_forces)
        change = np.linalg.solve(response + _block_diagonal(barrier), (wanted - motion).reshape(len(gap), -1, 1))
        opening, change = (response[:, ::3] @ change)[..., 0] + motion[..., 0] - gap, change.reshape(free.shape)
        widening = shortfall - dot(heading, change[..., 1:])
        positive = np.array([pressure, gap, room, speed])
        changes = np.array([change[..., 0], opening, widening, (aim - speed * widening) / room - speed])
        step = _BACK_OFF / np.maximum(-(changes / positive).min((0, 2)), _BACK_OFF)[:, None]
        pressure, gap, room, speed = (positive + step * changes)[:, going]
        heading = (heading + step[..., None] * change[..., 1:])[going]
        shrink = np.clip((1 - step[going]) ** 2, 0.01, 0.5)
        pending, operator, free = pending[going], operator[going], free[going]
    solved[..., 1:] *= np.minimum(friction * solved[..., 0] / np.maximum(lengths(solved[..., 1:]), 1e-30), 1)[..., None]
    return solved / own[..., None]


def _block_diagonal(blocks: Array) -> Array:
    count, contacts = blocks.shape[:2]
    matrix = np.zeros((count, contacts, 3, contacts, 3))
    np.einsum("bmimj->bmij", matrix)[...] = blocks
    return matrix.reshape(count, 3 * contacts, -1)
