"""Following a catheter one frame at a time."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.geometry.markups import Marker
from cardiotrack.geometry.mesh import Mesh
from cardiotrack.geometry.projection import Projection
from cardiotrack.trackers.catheter.agreement import check_rays, other_size
from cardiotrack.trackers.catheter.estimate import Estimate
from cardiotrack.trackers.catheter.finding import MarkerFinder
from cardiotrack.trackers.catheter.inputs import check_takes_two_views, in_view, sheath_of
from cardiotrack.trackers.catheter.proof import Proof
from cardiotrack.trackers.catheter.reconstruction import Reconstruction
from cardiotrack.trackers.catheter.room import Room
from cardiotrack.trackers.catheter.settings import CatheterSettings
from cardiotrack.trackers.catheter.sightings import NOTHING, Sightings
from cardiotrack.trackers.catheter.vessel import Vessel

Markers = Mapping[int, Sequence[float]]
"""Marker number → (column, row). Marker 0 is the tip; any may be missing."""

Frame = Markers | Array
"""One view's markers, or its grey image [column, row]."""


class CatheterFollower:
    """Takes frames as they arrive. Each call returns the catheter and the vessel's pose, or None until it is seen."""

    def __init__(
        self,
        vessel: Mesh,
        projection: Projection,
        entry: Sequence[Marker],
        settings: CatheterSettings,
        second_projection: Projection | None = None,
    ) -> None:
        if second_projection is not None:
            check_takes_two_views(settings)
        self.arcs, self._shade = settings.marker_arcs(), settings.marker_shade
        self._projections = (projection,) if second_projection is None else (projection, second_projection)
        self.vessel = Vessel(vessel, sheath_of(entry), settings.diameter / 2)
        self.reconstruction = Reconstruction(Room(self.vessel, self._projections), settings)
        self._begin()

    def afresh(self) -> "CatheterFollower":
        """Another of the same vessel and views, which has seen nothing."""
        other = copy(self)
        other.reconstruction = Reconstruction(self.reconstruction.room, self.reconstruction.settings)
        other._begin()
        return other

    def add_markers(self, time: float, markers: Markers, second: Frame | None = None) -> Estimate | None:
        """A frame at `time` s, as its markers. `second` is the other view's markers or image."""
        estimate, seen, _ = self.add_frame(time, markers, second)
        if estimate is None and len(seen.arcs) > 1:
            self.check_rays([seen.in_view(0).pixels])
        return estimate

    def add_image(
        self, time: float, image: Array, tip: Sequence[float] | None = None, second: Frame | None = None
    ) -> Estimate | None:
        """A frame at `time` s, as its image. `tip` is roughly the first marker's (column, row).

        Spots count as seen only once they have shown themselves to be a catheter's markers.
        """
        estimate, _, proof = self.add_frame(time, np.asarray(image), second, tip)
        return estimate if proof.is_enough else None

    def add_frame(
        self, time: float, first: Frame, second: Frame | None = None, tip: Sequence[float] | None = None
    ) -> tuple[Estimate | None, Sightings, Proof]:
        """The estimate however doubtful, its markers, and a proof that later frames may still complete."""
        if second is not None and len(self._projections) == 1:
            raise InputError("a second view needs its projection (--second-projection).")
        given = [self._checked(frame, view) for view, frame in enumerate([first, {} if second is None else second])]
        self._advance(time)
        if isinstance(given[0], Sightings):
            seen, proof = given[0], Proof(True)
        else:
            seen = self.finder.in_first_view(given[0], None if tip is None else np.array(tip, float))
            proof = self.finder.proof
        seen = seen.plus(given[1] if isinstance(given[1], Sightings) else self.finder.in_second_view(given[1], seen))
        self._is_taken = True
        return self.reconstruction.step(seen), seen, proof

    def rewind(self) -> bool:
        """If the later frames would correct the earlier, return True and be ready for the same frames again."""
        if not self.reconstruction.rewind():
            return False
        self._begin()
        return True

    def check_rays(self, frames: Sequence[Array], view: int = 0) -> None:
        """Raise an InputError if many of some frames' markers (m, 2) fit the vessel in no pose."""
        check_rays(frames, self.reconstruction.room, view, not self.reconstruction.pose.lenient.is_exact)

    def _begin(self) -> None:
        self.finder = MarkerFinder(self.reconstruction, self.arcs, self._shade)
        self._time = -np.inf
        self._is_taken = True

    def _advance(self, time: float) -> None:
        if time == self._time and not self._is_taken:  # a frame that was refused may be given again
            return
        if not self._time < time < np.inf:
            raise InputError(f"the frame's time, {time} s, does not come after the last one's.")
        self.reconstruction.advance(float(time - self._time))
        self._time = time
        self._is_taken = False

    def _checked(self, frame: Frame, view: int) -> Sightings | Array:
        with in_view(view):
            if isinstance(frame, Mapping):
                return self._sightings(frame, view)
            if np.ndim(frame) != 2:
                raise InputError("give a grey 2D image, indexed [column, row].")
            if (size := self._projections[view].size) and size != np.shape(frame):
                raise InputError(other_size(np.shape(frame), size))
            return np.asarray(frame)

    def _sightings(self, markers: Markers, view: int) -> Sightings:
        if not (numbers := sorted(markers)):
            return NOTHING
        pixels = np.array([markers[number] for number in numbers], float).reshape(len(numbers), -1)
        are_listed = all(number in range(len(self.arcs)) for number in numbers)
        if pixels.shape[1] != 2 or not np.isfinite(pixels).all() or not are_listed:
            raise InputError(f"give each marker, numbered 0 to {len(self.arcs) - 1}, as two numbers: column and row.")
        return Sightings.of(self.arcs[numbers], pixels, view)
