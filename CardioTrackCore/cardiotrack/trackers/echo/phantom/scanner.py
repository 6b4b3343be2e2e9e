"""A phased-array scanner, from scatterers to grey levels.

It samples in range and in the sine of each steering angle: one angle for a 2D sector, two for a 3D pyramid.

    signal = pulse ∗ beam(range) ∗ (scatterers + clutter + blood)
    level  = filter ∗ 10 log₁₀ |signal|²
    image  = grey map(level, interpolated at the pixels)

Echoes add with their phases, so the signal is complex Gaussian and its level has a standard deviation of 5.57 dB in
any uniform tissue: that is speckle. Blood and the receiver's noise are drawn anew for each frame, while clutter from
the chest wall stands still. The gain at each range makes up exactly for attenuation, so neither appears.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import map_coordinates

from cardiotrack.base.arrays import Array, lengths
from cardiotrack.trackers.echo.phantom.tissue import complex_noise
from cardiotrack.trackers.echo.phantom.traits import ClinicalTraits

_WIDTH_IN_SD = 2.355
_WHITE = 255
# Sound that bounces within the chest wall arrives late, and loses as much on each trip. Its level over blood is chosen
# to veil the apex, as it does in most apical scans.
_CLUTTER_AT_PROBE_DB = 18.0
_CLUTTER_FADE_DB_PER_MM = 0.6


@dataclass(frozen=True)
class Probe:
    """The field of view and its sampling.

    The sector reaches to a range of `depth` mm, and `steering` degrees to each side. It has `lines` beams in each
    steering direction and a sample every `range_step` mm. `pulse_length` is in mm.
    """

    depth: float
    steering: float
    lines: int
    range_step: float
    pulse_length: float

    @property
    def edge_sine(self) -> float:
        """Of the outermost beams."""
        return float(np.sin(np.radians(self.steering)))

    def sees(self, points: Array) -> Array:
        """Which points (..., d), in mm from the probe with its axis last, lie in the sector."""
        ranges = lengths(points)
        is_seen = (points[..., -1] > 0) & (ranges < self.depth)
        for aside in np.moveaxis(points, -1, 0)[:-1]:
            is_seen &= np.abs(aside) < self.edge_sine * ranges
        return is_seen


class Scanner:
    """Makes images on pixels (..., d), in mm from the probe with its axis last, of scatterers `pitch` mm apart."""

    def __init__(
        self, probe: Probe, traits: ClinicalTraits, pixels: Array, pitch: float, random: np.random.Generator
    ) -> None:
        self._traits = traits
        self._random = random
        steered = pixels.shape[-1] - 1
        sines = np.linspace(-probe.edge_sine, probe.edge_sine, probe.lines)
        ranges = np.arange(probe.range_step, probe.depth + probe.range_step, probe.range_step)
        self._shape = (len(ranges), *[probe.lines] * steered)
        self._first = [float(ranges[0]), *[-probe.edge_sine] * steered]
        self._steps = [probe.range_step, *[float(sines[1] - sines[0])] * steered]

        self._sector = probe.sees(pixels)
        self._pixel_indices = np.array(self._indices(pixels[self._sector]))

        beam_widths = traits.beam_width + traits.beam_widening * ranges
        # Squares that add up to 1 keep the power of speckle, and weights that do so keep a mean level.
        self._point_spread = _Blur(ranges, sines, probe.pulse_length, beam_widths, norm=2)
        self._speckle_filter = _Blur(ranges, sines, traits.smoothing, traits.smoothing, norm=1)

        sample_range, *sample_sines = np.meshgrid(ranges, *[sines] * steered, indexing="ij", sparse=True)
        # Samples that are deep or steered far aside cover more tissue, and the gain evens that out.
        cosine = np.sqrt(1 - sum(sine**2 for sine in sample_sines))
        sample_size = np.prod(self._steps) * sample_range**steered / cosine
        self._gain = np.sqrt(pitch ** (steered + 1) / sample_size).astype(np.float32)
        clutter = 10 ** ((_CLUTTER_AT_PROBE_DB - _CLUTTER_FADE_DB_PER_MM * sample_range) / 20)
        self._clutter = clutter.astype(np.float32) * complex_noise(self._shape, random)

    def image(self, points: Array, echoes: Array) -> Array:
        """One frame (...) of uint8 from scatterers at points (n, d) in mm with complex echoes (n,)."""
        blood = complex_noise(self._shape, self._random)
        sources = self._gain * self._gathered(points, echoes) + self._clutter + blood
        power = self._point_spread(sources.real) ** 2 + self._point_spread(sources.imag) ** 2
        levels = 10 * np.log10(power + np.finfo(np.float32).tiny)
        if self._traits.smoothing:
            levels = self._speckle_filter(levels)
        image = np.zeros(self._sector.shape, np.uint8)
        image[self._sector] = self._grey(map_coordinates(levels, self._pixel_indices, order=1, mode="nearest"))
        return image

    def _indices(self, points: Array) -> list[Array]:
        """The continuous sample index (n,) of points (n, d) in range, and in each steering direction."""
        ranges = lengths(points)
        coordinates = [ranges, *(aside / ranges for aside in points.T[:-1])]
        return [
            (value - first) / step for value, first, step in zip(coordinates, self._first, self._steps, strict=True)
        ]

    def _gathered(self, points: Array, echoes: Array) -> Array:
        """The sum of the echoes that are nearest to each sample."""
        # A border of one sample collects whatever lies outside, and is then cut off.
        bordered = tuple(size + 2 for size in self._shape)
        nearest = [np.rint(index).astype(np.intp) + 1 for index in self._indices(points)]
        sums = np.zeros(bordered, np.complex64)
        np.add.at(sums.reshape(-1), np.ravel_multi_index(nearest, bordered, mode="clip"), echoes)
        return sums[(slice(1, -1),) * sums.ndim]

    def _grey(self, levels: Array) -> Array:
        """Grey levels (n,) from 0 to 255 for levels (n,) in dB over blood."""
        traits = self._traits
        straight = np.clip((levels - traits.black_level) / traits.dynamic_range, 0, 1)
        s_shaped = straight**2 * (3 - 2 * straight)
        blended = straight + traits.s_curve * (s_shaped - straight)
        return np.rint(_WHITE * blended**traits.gamma)


class _Blur:
    """A Gaussian blur of samples [range, line, ...]: `along` mm wide in range, and `across` mm wide at each range."""

    def __init__(self, ranges: Array, sines: Array, along: float, across: Array | float, norm: int) -> None:
        self._along = _gaussian_rows(ranges, np.array(along), norm)
        self._across = _gaussian_rows(sines, across / ranges, norm)

    def __call__(self, samples: Array) -> Array:
        ranges, lines = samples.shape[:2]
        blurred = self._along @ np.ascontiguousarray(samples).reshape(ranges, -1)
        blurred = self._across @ blurred.reshape(ranges, lines, -1)
        if samples.ndim == 3:
            blurred = blurred @ self._across.swapaxes(1, 2)
        return blurred.reshape(samples.shape)


def _gaussian_rows(positions: Array, widths: Array, norm: int) -> Array:
    """For each width (...), the matrix (..., n, n) that blurs values at even positions (n,), with rows of unit norm."""
    sd = np.maximum(widths / _WIDTH_IN_SD, 1e-9)[..., None].astype(np.float32)
    gaps = (positions[1] - positions[0]) * np.arange(1 - len(positions), len(positions))
    squares = (gaps.astype(np.float32) / sd) ** 2
    # Tails are cut at 4 SD, since products with vanishingly small numbers are slow.
    kernel = np.exp(-np.minimum(squares, 16) / 2) * (squares < 16)
    rows, powers = (sliding_window_view(each, len(positions), -1)[..., ::-1, :] for each in (kernel, kernel**norm))
    return rows / powers.sum(-1, keepdims=True) ** (1 / norm)
