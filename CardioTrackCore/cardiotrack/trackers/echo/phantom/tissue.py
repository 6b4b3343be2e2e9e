"""The heart and the chest as point scatterers.

Tissue scatters sound from structures far smaller than a wavelength. A scatterer stands for all of them in a small
cell: its echo is a complex Gaussian number whose variance is the tissue's power. It keeps that echo as it moves, so the
speckle moves with the tissue. Blood has no scatterers here, as it is replaced between frames; the scanner adds it.

The tissues are layers, counted outward from the blood of the left heart:

    septum      myocardium | the right heart's blood | its thin wall | pericardium | chest
    free wall   dim myocardium                                       | pericardium | chest
"""

import numpy as np

from cardiotrack.base.arrays import Array, dot, lengths, unit
from cardiotrack.trackers.echo.phantom.heart import ATRIUM_LENGTH_MM, WIDEST_ALONG, Heart, Moment, Motion, Place
from cardiotrack.trackers.echo.phantom.traits import ClinicalTraits

# Normal adult sizes. The pericardium includes the fat on it.
_WALL_MM = 10.0
_ATRIAL_WALL_MM = 4.0
_WALL_THINS_OVER_MM = 12.0
_RIGHT_WALL_MM = 4.0
_PERICARDIUM_MM = 3.0
_ANNULUS_RADIUS_MM = 4.0
_LEAFLET_MM = 2.0
_ATRIUM_WIDEST_MM = 17.0
# (along, mm) through the right ventricle, its valve and its atrium.
_RIGHT_HEART_WIDTH = ((0.12, 0), (0.3, 12), (0.55, 24), (0.85, 30), (1, 22), (1.25, 32), (1.45, 24), (1.55, 0))
_SEPTUM_ANGLE_RAD = 3.5
_SEPTUM_HALF_WIDTH_RAD = 1.1

# A papillary muscle is a spindle about 30 mm long and 11 mm thick, which leans on the wall halfway along it.
_PAPILLARY_ALONG = 0.5
_PAPILLARY_ANGLE_RAD = float(np.radians(120))
_PAPILLARY_HALF_LENGTH_MM = 15.0
_PAPILLARY_RADIUS_MM = 5.5
_PAPILLARY_AXIS_INSIDE_MM = 3.0

# A tongue of lung covers the beams toward the opposite wall, which drops out with all that lies behind it.
_SHADOW_ANGLE_RAD = float(np.radians(300))
_SHADOW_TILT_RAD = float(np.radians(25))
_SHADOW_HALF_WIDTH_RAD = float(np.radians(10))
_SHADOW_DB = -15.0

# Brightness over the septum's, chosen by eye: collagen scatters more than muscle.
_CHEST_DB = -2.0
_ANNULUS_DB = 6.0
_LEAFLET_DB = 7.0
_FACING_GAIN_SHARE = 0.4
# Lung lets little sound through, so the chest darkens away from the heart.
_CHEST_FADE_DB_PER_MM = 0.3
# Fibres change direction over a centimetre or so, and their echo changes with it.
_PATCH_WAVENUMBER_RAD_PER_MM = 0.25
_PATCH_WAVES = 12


def complex_noise(shape: tuple[int, ...], random: np.random.Generator) -> Array:
    """Independent complex Gaussian numbers of unit power."""
    parts = random.standard_normal((*shape, 2), np.float32) * 0.5**0.5
    return parts.view(np.complex64)[..., 0]


def scattered(low: Array, high: Array, pitch: float, random: np.random.Generator) -> Array:
    """A random point (n, d) in every cell of a lattice that fills a box, in mm: even in density, but with no period."""
    cells = np.indices(np.ceil((high - low) / pitch).astype(int)).reshape(len(low), -1).T
    return low + pitch * (cells + random.random(cells.shape))


class Scatterers:
    """Those of some points (n, 3), in mm at end-diastole, that lie in tissue.

    `amplitudes` (m,) is the root of each one's power, where blood has power 1. The scanner adds that power everywhere,
    so a septum that is `contrast` dB brighter than blood needs only the rest.
    """

    def __init__(
        self, heart: Heart, points: Array, contrast: float, traits: ClinicalTraits, random: np.random.Generator
    ) -> None:
        points = points.astype(np.float32)
        place = heart.locate(points)
        power = _power(heart, place, points, traits) * _ratio(_shadow(points))
        is_solid = power > 0
        power = power[is_solid] * _ratio(traits.patchiness * _patches(points[is_solid], random))
        self._solid = Motion(heart, place.where(is_solid))
        self._valve = _Valve(heart, place, traits.leaflet_swing)
        power = np.concatenate([power, np.full(len(self._valve), _ratio(_LEAFLET_DB))])
        self.amplitudes = np.sqrt(power * (_ratio(contrast) - 1)).astype(np.float32)

    def at(self, moment: Moment) -> Array:
        """Their positions (m, 3) in mm."""
        return np.concatenate([self._solid.at(moment.squeeze), self._valve.at(moment)], dtype=np.float32)


class _Valve:
    """Leaflets that span the annulus when shut, and swing about it into the ventricle."""

    def __init__(self, heart: Heart, place: Place, widest_swing: float) -> None:
        self._widest_swing = widest_swing
        beyond = heart.beyond_valve(place)
        sheet = place.where((beyond > 0) & (beyond < _LEAFLET_MM))
        hinges = heart.on_wall(np.ones_like(sheet.along), sheet.angle)
        is_leaflet = sheet.radius < hinges.radius
        self._heart = heart
        self._hinges = Motion(heart, hinges.where(is_leaflet))
        self._share_to_tip = (1 - sheet.radius / hinges.radius)[is_leaflet]
        self._within_sheet = heart.beyond_valve(sheet)[is_leaflet]

    def __len__(self) -> int:
        return len(self._share_to_tip)

    def at(self, moment: Moment) -> Array:
        hinges = self._hinges.at(moment.squeeze)
        _, centre = self._heart.ends(moment.squeeze)
        shut = self._share_to_tip[:, None] * (centre - hinges)
        swing = self._widest_swing * moment.opening
        points = hinges + np.cos(swing) * shut
        points[:, 2] += self._within_sheet - np.sin(swing) * np.linalg.norm(shut, axis=1)
        return points


def _power(heart: Heart, place: Place, points: Array, traits: ClinicalTraits) -> Array:
    """The power (n,) of the echo from each place, as a share of the septum's; 0 in blood."""
    depth, normals = _outside_left_heart(heart, place)
    beyond = heart.beyond_valve(place)
    # 1 in the middle of the septum, falling to 0 where the right ventricle joins the left.
    septal = np.sqrt(np.maximum(1 - (_turn(place.angle, _SEPTUM_ANGLE_RAD) / _SEPTUM_HALF_WIDTH_RAD) ** 2, 0))

    epicardium = np.interp(beyond, [0, _WALL_THINS_OVER_MM], [_WALL_MM, _ATRIAL_WALL_MM])
    right_width = septal * np.interp(place.along, *np.transpose(_RIGHT_HEART_WIDTH))
    right_wall = epicardium + right_width
    sac = right_wall + np.minimum(right_width, _RIGHT_WALL_MM)

    muscle = _ratio(-traits.free_wall_dimming * (1 - septal))
    # The pericardium is a rough mirror: it sends back most where it faces the probe.
    facing = dot(normals, unit(points)) ** 2
    pericardium = _ratio(_CHEST_DB + traits.pericardium * (1 + _FACING_GAIN_SHARE * facing))
    chest = _ratio(_CHEST_DB - _CHEST_FADE_DB_PER_MM * np.maximum(depth - sac, 0))

    wall = heart.on_wall(place.along, place.angle).radius
    from_annulus = np.hypot(place.radius - wall - _ANNULUS_RADIUS_MM, beyond)
    layers: list[tuple[Array, Array | float]] = [
        (_is_papillary(heart, place, wall), muscle),
        (depth < 0, 0.0),
        (from_annulus < _ANNULUS_RADIUS_MM, _ratio(_ANNULUS_DB)),
        (depth < epicardium, muscle),
        (depth < right_wall, 0.0),
        (depth < sac, muscle),
        (depth < sac + _PERICARDIUM_MM, pericardium),
    ]
    return np.select([is_in for is_in, _ in layers], [power for _, power in layers], chest)


def _outside_left_heart(heart: Heart, place: Place) -> tuple[Array, Array]:
    """The distance (n,) in mm outside the ventricle or the atrium, and the outward normal (n, 3).

    Each chamber is an ellipsoid k = |(radius / a, height / c)| = 1, and the distance is (k - 1) / |∇k|, which is exact
    on the wall and good near it.
    """
    beyond = heart.beyond_valve(place)
    is_atrial = beyond > 0
    ventricle_c = WIDEST_ALONG * heart.length
    atrium_c = ATRIUM_LENGTH_MM - _ATRIUM_WIDEST_MM
    # The atrium is as wide as it must be to meet the ventricle at the annulus.
    annulus = heart.on_wall(np.ones_like(beyond), place.angle).radius
    atrium_a = annulus / (1 - (_ATRIUM_WIDEST_MM / atrium_c) ** 2) ** 0.5

    a = np.where(is_atrial, atrium_a, heart.girth(place.along, place.angle))
    c = np.where(is_atrial, atrium_c, ventricle_c)
    height = np.where(is_atrial, beyond - _ATRIUM_WIDEST_MM, place.along * heart.length - ventricle_c)
    k = np.hypot(place.radius / a, height / c)
    radial_slope = place.radius / (a**2 * k)
    axial_slope = height / (c**2 * k)
    gradient = np.stack([radial_slope * np.cos(place.angle), radial_slope * np.sin(place.angle), axial_slope], axis=-1)
    return (k - 1) / np.hypot(radial_slope, axial_slope), unit(gradient)


def _is_papillary(heart: Heart, place: Place, wall: Array) -> Array:
    """Which places (n,) lie in the muscle, where the endocardium has the radius `wall` (n,)."""
    lengthwise = (place.along - _PAPILLARY_ALONG) * heart.length
    sideways = place.radius * _turn(place.angle, _PAPILLARY_ANGLE_RAD)
    inward = wall - place.radius - _PAPILLARY_AXIS_INSIDE_MM
    return (lengthwise / _PAPILLARY_HALF_LENGTH_MM) ** 2 + (sideways**2 + inward**2) / _PAPILLARY_RADIUS_MM**2 < 1


def _shadow(points: Array) -> Array:
    """The gain (n,) in dB on the way to points (n, 3) and back.

    The lung is a lens, so the loss is a parabola across it. Each scatterer keeps its loss of end-diastole.
    """
    aside = np.sin(_SHADOW_TILT_RAD) * np.array([np.cos(_SHADOW_ANGLE_RAD), np.sin(_SHADOW_ANGLE_RAD)])
    middle = np.append(aside, np.cos(_SHADOW_TILT_RAD)).astype(np.float32)
    off_middle = lengths(unit(points) - middle) / _SHADOW_HALF_WIDTH_RAD
    return _SHADOW_DB * np.maximum(1 - off_middle**2, 0)


def _patches(points: Array, random: np.random.Generator) -> Array:
    """A smooth random field (n,) of unit variance at points (n, 3): a sum of plane waves."""
    wave_vectors = random.normal(0, _PATCH_WAVENUMBER_RAD_PER_MM, (3, _PATCH_WAVES)).astype(np.float32)
    phases = random.uniform(0, 2 * np.pi, _PATCH_WAVES).astype(np.float32)
    return np.cos(points @ wave_vectors + phases).sum(1) * (2 / _PATCH_WAVES) ** 0.5


def _turn(angle: Array, start: float) -> Array:
    """The angle from `start`, between -π and π."""
    return (angle - start + np.pi) % (2 * np.pi) - np.pi


def _ratio(decibels: Array | float) -> Array | float:
    return 10 ** (decibels / 10)
