"""A vessel's outline on a slice, from one click inside it.

Blood is brightest and fastest in systole, so that frame is searched, in a picture of

    the magnitude + the magnitude · the speed, each relative to its value at the click

First for the circle around the click across which the picture falls most, all the way round; then along rays for a
smooth outline near that circle. The tracker does the rest.
Lengths are in the picture's pixels unless they say otherwise.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.base.errors import InputError
from cardiotrack.estimation.robust import biweight, noise_sd, robust_sd
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.imaging.sequence import ImageSequence

_LARGEST_RADIUS_MM = 36.0  # an aneurysm
_SMALLEST_RADIUS = 2.0
_SURE_RADIUS = 8.0  # from which a circle does not fit by chance

# To save time, fine images are searched in larger pixels, and only so far from the click.
_COARSEST_MM = 1.5
_MOST_COARSENING = 2.0
_MOST_PIXELS = 48

_CLICK_BLUR = 1.5
_RADIUS_RATIO = 1.1  # from one circle to the next
_HALF_WIDTH = 0.12  # of the radius: how far to either side of a circle the fall is read, if that is over a pixel
_LOW_QUANTILE = 0.25

_LEAST_FALL = 0.1
"""Of the picture's value at the click, along three quarters of the circle."""

_LEAST_FALL_SDS = 1.5
"""Of the picture's noise."""

_RAYS = np.exp(2j * np.pi * np.arange(64) / 64)
_REACHES = np.linspace(0.6, 1.5, 46)  # of the last outline
_NEARNESS_SD = 0.3  # likewise
_HARMONICS = np.column_stack([part for k in range(4) for part in ((_RAYS**k).real, (_RAYS**k).imag)])
_ROUNDS = 3
_CUTOFF_SDS = 4.0
_LEAST_MISS = 0.25


class Clicked(NamedTuple):
    """A closed curve, and the frame that it was found on."""

    outline: Mesh
    frame: int


def outline_around(
    click: Array, name: str, magnitude: ImageSequence, velocity: ImageSequence | None, dark: bool
) -> Clicked:
    """From a point (3,) in RAS mm, on any frame. `dark` says that the blood is darker than the wall."""
    grid = magnitude.grid
    click = click - ((click - grid.origin) @ grid.normal) * grid.normal
    step = grid.voxel_size * float(np.clip(_COARSEST_MM / grid.voxel_size, 1, _MOST_COARSENING))
    half = min(int(np.ceil(2 * _LARGEST_RADIUS_MM / step)), _MOST_PIXELS)
    axes = step * grid.directions
    points = click + np.moveaxis(np.mgrid[-half : half + 1, -half : half + 1], 0, -1) @ axes
    witnesses = _witnesses(points, magnitude, velocity, dark)
    is_in_image = grid.contains(points)
    centre = complex(half, half)
    # Near the wall the blood is slow, so the picture is made again from the first circle's centre.
    for _ in range(2):
        picture, noise, frame = _picture(witnesses, is_in_image, centre)
        centre, radius, fall = _best_circle(picture, half)
    if fall < max(_LEAST_FALL, _LEAST_FALL_SDS * noise):
        raise InputError(
            f"no vessel was found around the point '{name}'. Click nearer to the middle of the lumen, or draw a closed "
            "curve around it (--surface)."
        )
    outline = _refined(picture, centre, radius) - complex(half, half)
    return Clicked(Mesh.loop(click + np.column_stack([outline.real, outline.imag]) @ axes), frame)


def _witnesses(points: Array, magnitude: ImageSequence, velocity: ImageSequence | None, dark: bool) -> list[Array]:
    """The magnitude, and that times the speed if there is one, each (frames, n, n) at points (n, n, 3)."""
    frames = range(len(magnitude))
    signals = np.nan_to_num([magnitude.sample(frame, points) for frame in frames], posinf=0, neginf=0)
    witnesses = [-signals if dark else signals]
    if velocity is not None:
        velocity = velocity.around(points.reshape(-1, 3), 0)
        speeds = np.nan_to_num([velocity.sample(frame, points) @ magnitude.grid.normal for frame in frames])
        if speeds.any():  # their sign is of no use, since it wraps
            witnesses.append(signals * np.abs(speeds))
    return witnesses


def _picture(witnesses: list[Array], is_in_image: Array, centre: complex) -> tuple[Array, float, int]:
    """The picture (n, n), relative to its value at `centre` and NaN off the image; with its noise, and its frame."""
    rows, columns = np.indices(is_in_image.shape)
    near = np.exp(-0.5 * (np.abs(rows + 1j * columns - centre) / _CLICK_BLUR) ** 2)
    near /= near.sum()
    frame = int(np.tensordot(witnesses[-1], near).argmax())
    levels = [max(abs(float(np.tensordot(each[frame], near))), 1e-30) for each in witnesses]
    pictures = np.mean([each / level for each, level in zip(witnesses, levels, strict=True)], axis=0)
    noise = noise_sd(pictures[:, near > near.max() / 10], 0)
    return np.where(is_in_image, pictures[frame], np.nan), noise, frame


def _best_circle(picture: Array, half: int) -> tuple[complex, float, float]:
    """Its centre and radius, with the picture's two axes as the complex plane, and the fall along most of it."""
    places = np.mgrid[-half : half + 1, -half : half + 1].reshape(2, -1).T
    best = (-np.inf, complex(half, half), _SMALLEST_RADIUS, 0.0)
    radius = _SMALLEST_RADIUS
    while radius < half / 2:
        centres = (places[lengths(places) < radius] + half) @ [1, 1j]
        reach = max(_HALF_WIDTH * radius, 1)
        inside, outside = (
            _at(picture, centres[:, None] + each * _RAYS[::2]) for each in (radius - reach, radius + reach)
        )
        falls = np.nan_to_num(inside - outside)
        low = np.quantile(falls, _LOW_QUANTILE, axis=1)
        # A small circle fits by chance more easily.
        scores = (low + np.median(falls, axis=1)) * np.sqrt(min(radius, _SURE_RADIUS))
        if scores.max() > best[0]:
            best = (scores.max(), complex(centres[scores.argmax()]), radius, float(low[scores.argmax()]))
        radius *= _RADIUS_RATIO
    return best[1:]


def _refined(picture: Array, centre: complex, radius: float) -> Array:
    """The outline (rays,) through each ray's steepest fall, smoothed to three harmonics that pass over outliers."""
    radii = np.full(len(_RAYS), radius)
    for _ in range(_ROUNDS):
        reaches = radii[:, None] * _REACHES
        inside, outside = (_at(picture, centre + (reaches + each) * _RAYS[:, None]) for each in (-0.5, 0.5))
        scores = np.nan_to_num(inside - outside) * np.exp(-0.5 * ((_REACHES - 1) / _NEARNESS_SD) ** 2)
        found = reaches[np.arange(len(_RAYS)), scores.argmax(1)]
        for _ in range(_ROUNDS):
            weights = np.sqrt(biweight(found - radii, _CUTOFF_SDS * robust_sd(found - radii, _LEAST_MISS)))
            change = np.linalg.lstsq(_HARMONICS * weights[:, None], (found - radii) * weights, rcond=0.1)[0]
            radii = np.maximum(radii + _HARMONICS @ change, _SMALLEST_RADIUS / 2)
    return np.asarray(centre + radii * _RAYS)


def _at(picture: Array, places: Array) -> Array:
    return np.asarray(map_coordinates(picture, [places.real, places.imag], order=1, mode="nearest"))
