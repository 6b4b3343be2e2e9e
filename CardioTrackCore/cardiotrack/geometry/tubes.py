"""A vessel's surface, open or closed: which way it runs, where its lids are, and its cross-sections clear of them."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np

from cardiotrack.base.arrays import Array, cross, dot, lengths, perpendiculars, unit
from cardiotrack.geometry.curves import arc_lengths, interpolated
from cardiotrack.geometry.cutter import Cutter, Section
from cardiotrack.geometry.mesh import Mesh, area_vectors, capped

Gradients = Callable[[Array], Array]
"""An image's gradients (n, 3) at points (n, 3); 0 outside it."""

_TRIAL_SEEDS = 8
_TRIAL_PLANES = 6  # through a point of the wall
_TRIAL_DIRECTIONS = 60  # through the middle of a short segment; about 18° apart
_SQUARING_ROUNDS = 3
_FROM_THE_WALL_RADII = 1.8  # how far a section's centre may lie from a point that it goes through

_SHORT_RADII = 12.0
"""A surface that spans fewer of its 2 · volume / area may be mistaken for one that runs another way."""

_CROSSWISE_COSINE = np.cos(np.radians(50))
_CLEARLY_LIKELIER = 0.5  # in cost
_USUAL_UNSEEN = 0.1  # the share of a ring without an edge in the image that costs as much as a usual oddness
_USUAL_TILT = 0.3  # radians against that edge; likewise
_EDGE_QUANTILE = 0.8  # of the gradients on the surface; high, since lids may be most of it
_MOST_SAMPLES = 2000

_STEP_RADII = 0.4
_MOST_STEPS = 600
_SHARPEST_TURN_COSINE = np.cos(np.radians(35))

_END_RADII = 2.0
"""How far beyond the last clear section an end may reach; a lid at 45° needs this much."""

_LID_WIDTH_RADII = 1.5
_LID_COSINE = 0.35  # between the vessel's direction and a lid's normal, at the least
_ON_THE_WALL_RADII = 1.15  # how far from the axis a click on the wall may lie
_SEARCH_RADII = np.array([0.4, 0.8, 1.6])  # of the trunk; its branches are narrower
_SLIDING_STEPS = 10


class Tube:
    """A welded, outward-wound surface with unit vertex normals (n, 3), drawn on voxels of `voxel` mm.

    The `gradients` of its image tell the wall from a lid where the shape alone does not.
    """

    def __init__(self, surface: Mesh, normals: Array, voxel: float = 0.0, gradients: Gradients | None = None) -> None:
        self._surface = surface
        self._normals = normals
        self._gradients = gradients
        self._cutter = Cutter(surface, voxel)
        self._corners = surface.points[surface.cells]
        self._facing = area_vectors(self._corners)

    @property
    def has_direction(self) -> bool:
        """Whether the vessel clearly runs one way and no other."""
        if (seed := self._seed) is None:
            return False
        rivals = [trial for trial in self._trials if _cross(trial, seed)]
        return all(self._cost(rival) > self._cost(seed) + _CLEARLY_LIKELIER for rival in rivals)

    @property
    def has_room(self) -> bool:
        """Whether any cross-section is clear of the ends."""
        return any(section.is_clear for section in self._trunk)

    def in_plane(self, point: Array, normal: Array) -> Section | None:
        """The plane's closed loop nearest to the point."""
        section = self._cutter.in_plane(point, normal)
        return section and self._cutter.judged(section)

    def along(self, count: int) -> list[Section]:
        """Up to `count` clear sections, evenly along the trunk from its wider end; branches are passed by.

        Where none is clear, the best one is given if it is round.
        """
        clear = np.flatnonzero([section.is_clear for section in self._trunk])
        if not len(clear):
            return [self._seed] if self._seed and self._seed.is_round else []
        trunk = self._trunk[clear[0] : clear[-1] + 1]
        clear -= clear[0]
        centres, axes = np.array([(section.centre, section.axis) for section in trunk]).swapaxes(0, 1)
        arc = arc_lengths(centres)
        # Each stands for an equal stretch, and the outer stretches may reach into the ends.
        beyond = min(_STEP_RADII * min(trunk[0].radius, trunk[-1].radius), arc[-1] / (2 * count))
        places = np.unique((np.arange(count) + 0.5) / count * (arc[-1] + 2 * beyond) - beyond)
        sections: list[Section] = []
        for place, centre, axis in zip(
            places, *(interpolated(places, arc, own) for own in (centres, axes)), strict=True
        ):
            section = self.in_plane(centre, unit(axis))
            if section is None or not section.is_clear:
                section = trunk[clear[np.abs(arc[clear] - place).argmin()]]
            if not any(section is earlier for earlier in sections):
                sections.append(section)
        return sections

    def across(self, point: Array) -> Section | None:
        """The section square to the vessel through a point in it or on its wall, or the nearest one clear of a lid."""
        own = self._through(point)
        guides = [each for each in self._trunk if each.is_clear] or self.along(1)
        guides = [each for each in guides if _leads_to(each, point)]
        if not guides and not (own and own.is_clear and own.is_round):  # the point is in a branch
            guides = self._guides_near(point)
        if not guides:
            return None if own and self.touches_lid(own) else own
        guide = min(guides, key=lambda each: float(lengths(each.centre - point)))
        found = [each for each in (own, self.in_plane(point, guide.axis)) if each and not _cross(each, guide)]
        offset = float((point - guide.centre) @ guide.axis)
        to_the_end = self._free_run(guide.centre, np.copysign(1, offset) * guide.axis) - abs(offset)
        if to_the_end < _END_RADII * guide.radius / 2:
            most_cost = self._cost(guide) + _CLEARLY_LIKELIER
            found = [each for each in found if each.is_clear and self._cost(each) < most_cost]
        if found:
            # At a branch the point's own plane tilts to dodge the mouth, so there the guide's is taken.
            return min((each for each in found if each.is_clear), key=lambda each: each.radius, default=found[-1])
        for share in np.linspace(1, 0, _SLIDING_STEPS, endpoint=False):
            section = self.in_plane(guide.centre + share * offset * guide.axis, guide.axis)
            if section and section.is_clear:
                return section
        return guide

    def place_of(self, point: Array) -> float | None:
        """How far in mm along the trunk's centreline a point in it lies; None if it lies elsewhere."""
        if (nearest := self._nearest(point)) is None:
            return None
        section = self._trunk[nearest]
        arcs = arc_lengths(np.array([each.centre for each in self._trunk]))
        return float(arcs[nearest] + (point - section.centre) @ section.axis)

    def heading_at(self, point: Array) -> Array | None:
        """The way (3,) in which `place_of` grows."""
        return None if (nearest := self._nearest(point)) is None else self._trunk[nearest].axis

    def is_plain_between(self, first: Array, second: Array) -> bool:
        """Whether the trunk runs from one point to the other without a branch."""
        ends = [each for each in (self._nearest(first), self._nearest(second)) if each is not None]
        stretch = self._trunk[min(ends) : max(ends) + 1] if len(ends) == 2 else []
        return bool(stretch) and all(each.is_clear and not each.has_spur for each in stretch)

    def _nearest(self, point: Array) -> int | None:
        distances = [float(lengths(each.centre - point)) for each in self._trunk]
        nearest = int(np.argmin(distances)) if distances else None
        return nearest if nearest is not None and distances[nearest] < self._trunk[nearest].radius else None

    def touches_lid(self, section: Section) -> bool:
        """Whether part of a ring lies on a lid of the trunk, or a branch ends just beside it."""
        lids = self.lids()
        if lids.any():
            count = len(self._surface.points)
            edges = np.sort(self._surface.directed_edges().reshape(-1, 3, 2), axis=-1) @ [count, 1]
            crossed = np.sort(section.ring.edges, axis=-1) @ [count, 1]
            if np.isin(crossed, np.setdiff1d(edges[lids], edges[~lids])).any():
                return True
        runs = (self._free_run(section.centre, way * section.axis) for way in (-1, 1))
        return not section.is_clear and min(runs) < self._cutter.margin(section)

    def lids(self) -> Array:
        """Which triangles (m,) close the trunk's two ends."""
        lids = np.zeros(len(self._corners), bool)
        ends = [each for each in self._trunk if each.is_clear] or self.along(1)
        centres = self._corners.mean(1)
        for end, way in zip(ends[:1] + ends[-1:], (-1, 1), strict=False):
            heading = way * end.axis
            if self._free_run(end.centre, heading) > _END_RADII * end.radius:
                continue
            heights = (centres - end.centre) @ heading
            sideways = lengths(centres - end.centre - heights[:, None] * heading)
            is_near = (
                (heights > 0) & (heights < 2 * _END_RADII * end.radius) & (sideways < _LID_WIDTH_RADII * end.radius)
            )
            # The risers of a stepped lid do not face along the vessel, but lie well inside its wall.
            lids |= is_near & ((unit(self._facing) @ heading > _LID_COSINE) | (sideways < end.reaches.min() / 2))
        return lids

    @cached_property
    def _trials(self) -> list[Section]:
        """The best section through each of a few points of the wall, and two through the middle of a short segment."""
        trials = [self._through(point) for point in self._samples(_TRIAL_SEEDS)]
        sizes = lengths(self._facing)
        radius = 2 * capped(self._surface).volume() / sizes.sum()
        if lengths(np.ptp(self._surface.points, axis=0)) < _SHORT_RADII * radius:
            middle = np.average(self._corners.mean(1), axis=0, weights=sizes)
            cuts = self._cuts(middle, [*_directions(_TRIAL_DIRECTIONS), *self._image_axes()])
            crosswise = [each for each in cuts if _cross(each, cuts[0])]
            trials += [self._squared(each, middle) for each in cuts[:1] + crosswise[:1]]
        return [trial for trial in trials if trial]

    @cached_property
    def _seed(self) -> Section | None:
        """The widest clear, round trial that no other of the same stretch beats, or else the likeliest."""
        costs = [self._cost(trial) for trial in self._trials]
        unbeaten = [
            trial
            for trial, cost in zip(self._trials, costs, strict=True)
            if not any(
                own < cost and _are_near(trial, other) and (_cross(trial, other) or other.is_clear >= trial.is_clear)
                for other, own in zip(self._trials, costs, strict=True)
            )
        ]
        if clear := [trial for trial in unbeaten if trial.is_clear and trial.is_round]:
            return max(clear, key=lambda trial: trial.radius)
        return min(unbeaten, key=self._cost, default=None)

    @cached_property
    def _trunk(self) -> list[Section]:
        """Sections a short step apart from the wider end, whose axes all point onward."""
        if (seed := self._seed) is None:
            return []
        behind = self._walk(seed, -1, [seed])
        trunk = [*reversed(behind), seed, *self._walk(seed, 1, [seed, *behind])]
        radii = [section.radius for section in trunk if section.is_clear] or [seed.radius]
        half = (len(radii) + 1) // 2
        if np.mean(radii[:half]) >= np.mean(radii[-half:]):
            return trunk
        return [section.reversed() for section in reversed(trunk)]

    def _walk(self, section: Section, way: int, visited: list[Section]) -> list[Section]:
        path: list[Section] = []
        seen = [earlier.centre for earlier in visited]
        shortest_step = _STEP_RADII * section.radius / 4
        while len(path) < _MOST_STEPS:
            step = max(_STEP_RADII * float(np.median(section.reaches)), shortest_step)
            ahead = self._cutter.in_plane(section.centre + way * step * section.axis, section.axis, 1.0)
            if ahead is None or lengths(np.array(seen) - ahead.centre).min() < step / 2:
                break
            axis = self._cutter.vessel_axis(ahead)
            # Where the wall is not tubular, as at a branch or a lid, its axis is not to be followed.
            if axis @ section.axis > _SHARPEST_TURN_COSINE:
                ahead = self._cutter.in_plane(ahead.centre, axis, 1.0) or ahead
            section = self._cutter.judged(ahead)
            path.append(section)
            seen.append(section.centre)
        return path

    def _through(self, point: Array) -> Section | None:
        """The likeliest section through a point, among planes that hold the nearest wall's normal."""
        centres = self._corners.mean(1)
        nearest = self._surface.cells[lengths(centres - point).argmin()]
        first, second = perpendiculars(unit(self._normals[nearest].sum(0)))
        angles = np.arange(_TRIAL_PLANES) * np.pi / _TRIAL_PLANES
        cuts = self._cuts(point, [np.cos(angle) * first + np.sin(angle) * second for angle in angles])
        return self._squared(cuts[0], point) if cuts else None

    def _cuts(self, point: Array, normals: Iterable[Array]) -> list[Section]:
        """The likeliest first."""
        cuts = (self._cutter.in_plane(point, normal, _FROM_THE_WALL_RADII) for normal in normals)
        return sorted(filter(None, cuts), key=self._cost)

    def _squared(self, section: Section, point: Array) -> Section:
        """Turned about a point until it is square to the wall, as far as that keeps it off the lids."""
        for _ in range(_SQUARING_ROUNDS):
            turned = self._cutter.in_plane(point, self._cutter.vessel_axis(section), _FROM_THE_WALL_RADII)
            if turned is None or self._cost(turned) > self._cost(section) + _CLEARLY_LIKELIER:
                break
            section = turned
        return self._cutter.judged(section)

    def _cost(self, section: Section) -> float:
        """How unlike a vessel's cross-section it is: not round, off the image's edge, or oblique to that edge."""
        if self._gradients is None:
            return section.oddness
        gradients = self._gradients(section.centre + section.reaches[:, None] * section.rays) / self._edge_slope
        unseen = np.mean(np.maximum(1 - 2 * np.abs(dot(gradients, section.rays)), 0))
        tilt = 2 * lengths(gradients @ section.axis @ section.rays) / len(gradients)
        return float(section.oddness + unseen / _USUAL_UNSEEN + tilt / _USUAL_TILT)

    @cached_property
    def _edge_slope(self) -> float:
        assert self._gradients is not None
        return max(float(np.quantile(lengths(self._gradients(self._samples(_MOST_SAMPLES))), _EDGE_QUANTILE)), 1e-30)

    def _image_axes(self) -> list[Array]:
        """The direction in which the image changes least, if there is an image."""
        if self._gradients is None:
            return []
        gradients = self._gradients(self._samples(_MOST_SAMPLES))
        return [np.linalg.eigh(gradients.T @ gradients)[1][:, 0]]

    def _samples(self, count: int, among: Array | float = 1.0) -> Array:
        """The centres (count, 3) of triangles at equal steps of area, among some (m,) or all."""
        cumulative = np.cumsum(lengths(self._facing) * among)
        return self._corners[np.searchsorted(cumulative, (np.arange(count) + 0.5) / count * cumulative[-1])].mean(1)

    def _guides_near(self, point: Array) -> list[Section]:
        """Clear, round sections that lead to a point, sought from the wall ever farther around it."""
        distances = lengths(self._corners.mean(1) - point)
        for reach in _SEARCH_RADII * (self._seed.radius if self._seed else 0):
            if distances.min() < reach:
                near = filter(None, map(self._through, self._samples(_TRIAL_SEEDS, distances < reach)))
                if guides := [each for each in near if each.is_clear and each.is_round and _leads_to(each, point)]:
                    return guides
        return []

    def _free_run(self, start: Array, heading: Array) -> float:
        """How far in mm a ray goes before it meets the surface."""
        corners = self._corners - start
        shares = cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)) @ heading
        is_hit = (shares >= -1e-9).all(1) & (shares.sum(1) > 1e-9)
        distances = dot(shares[is_hit], corners[is_hit] @ heading) / shares[is_hit].sum(1)
        return float(distances[distances > 0].min(initial=np.inf))


def _are_near(first: Section, second: Section) -> bool:
    return bool(lengths(first.centre - second.centre) < max(first.radius, second.radius))


def _cross(first: Section, second: Section) -> bool:
    """Whether two sections take the same stretch of vessel to run different ways."""
    return _are_near(first, second) and bool(abs(first.axis @ second.axis) < _CROSSWISE_COSINE)


def _leads_to(section: Section, point: Array) -> bool:
    """Whether a point lies in the vessel a little before or after a section, or on its wall there."""
    along = abs((point - section.centre) @ section.axis)
    sideways = lengths(cross(point - section.centre, section.axis))
    return bool(along < _END_RADII * section.radius and sideways < _ON_THE_WALL_RADII * section.reaches.max())


def _directions(count: int) -> Array:
    """Unit vectors (count, 3) spread evenly over half a sphere, along a golden spiral."""
    heights = (np.arange(count) + 0.5) / count
    around = np.sqrt(1 - heights**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(count))
    return np.column_stack([around.real, around.imag, heights])
