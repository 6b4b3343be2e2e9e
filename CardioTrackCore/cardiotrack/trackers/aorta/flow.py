"""The flow's figures for one vessel's sections, or the warning that says why there are none."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from cardiotrack.base.arrays import Array, dot, lengths
from cardiotrack.engine.cycle import Cycle
from cardiotrack.imaging.labels import LabelMap
from cardiotrack.imaging.sequence import ImageSequence
from cardiotrack.imaging.velocity import SPEEDS
from cardiotrack.imaging.velocity_offset import VelocityOffset, velocity_offset
from cardiotrack.results.figures import Figure, with_intervals
from cardiotrack.results.troubles import frames_in_words
from cardiotrack.trackers.aorta.beat_volumes import beat_figures, beat_of
from cardiotrack.trackers.aorta.blood import opposed_frames
from cardiotrack.trackers.aorta.cross_section import CrossSection
from cardiotrack.trackers.aorta.flow_curve import FlowCurve, WeightedVelocity, flow_curve
from cardiotrack.trackers.aorta.measurements import FLOW, Measured
from cardiotrack.trackers.aorta.wall import Scan, Wall
from cardiotrack.trackers.aorta.wrapping import leaping_frames, without_wrapping

_CLEAR_OF_WALL_VOXELS = 2.0  # from which a voxel is all blood, or all tissue
_MOST_LUMEN_POINTS = 400
_LUMEN_RINGS = np.linspace(0.1, 1, 6)  # of the way from a section's middle to near its wall
_LEAST_PEAK_SDS = 6.0  # of a frame's noise
_NOTABLE_OFFSET = 0.05  # of the net volume

_NO_STATIC_TISSUE = (
    "The flow is not corrected for eddy currents, and its intervals are wider: too little static tissue was found. "
    "Mark some (--static-tissue)."
)


def offset_near(
    wall: Wall, velocity: ImageSequence, magnitude: ImageSequence, mask: LabelMap | None
) -> VelocityOffset | None:
    """The eddy currents' offset, from the whole images but the vessel."""
    points, normals = wall.mesh.points[~wall.on_lid], wall.normals[~wall.on_lid]
    tree = cKDTree(points)

    def is_vessel(places: Array) -> Array:
        distances, nearest = tree.query(places, distance_upper_bound=2 * wall.radius)
        nearest %= len(points)
        outside = dot(places - points[nearest], normals[nearest])
        return np.asarray(np.isfinite(distances) & (outside < _CLEAR_OF_WALL_VOXELS * magnitude.grid.voxel_size))

    in_lumen = (points - wall.radius / 2 * normals)[:: 1 + len(points) // _MOST_LUMEN_POINTS]
    return velocity_offset(velocity, magnitude, mask, in_lumen, is_vessel)


@dataclass(frozen=True)
class FlowMeter:
    """Reads the flow through any section of one vessel. It takes the `offset` out if it `corrects`."""

    stored: ImageSequence
    velocity: WeightedVelocity
    offset: VelocityOffset | None
    corrects: bool
    cycle: Cycle
    random: np.random.Generator

    def curve(self, section: CrossSection) -> FlowCurve | str:
        """The flow, or why it cannot be measured."""
        curve = flow_curve(section, self.velocity, self.offset, self.corrects, self.random)
        if curve is None:
            return "the velocity is missing in over a fifth of the section"
        if curve.flow.values.max() <= _LEAST_PEAK_SDS * curve.noise:
            return "it does not stand out from the noise"
        if frames := leaping_frames(self.stored, _in_lumen(section, self.stored)):
            return (
                f"the velocity still leaps by about twice the VENC in {frames_in_words(frames)}. Check the VENC "
                "(--venc), or scan with a higher one"
            )
        if opposed := opposed_frames(curve.flow.values):
            return (
                f"it turns round abruptly in {frames_in_words(opposed[0])}, as if the whole lumen had wrapped. Check "
                "those frames, and the VENC (--venc)"
            )
        return curve

    def figures(self, name: str, curve: FlowCurve, warnings: list[str]) -> Measured:
        """A section's curve and its row of the summary."""
        flow, beat = curve.flow, beat_of(self.cycle, curve.flow.values)
        peak_speed = curve.fastest.on(int(curve.fastest.values.argmax()))
        peaks = {
            "peak_flow_ml_per_s": flow.on(int(flow.values.argmax())),
            "peak_velocity_m_per_s": Figure(*(each / SPEEDS["m/s"] for each in peak_speed)),
        }
        if beat.misses_flow(flow.values):
            warnings.append("No volumes are given: the frames miss a part of the beat in which much blood may flow.")
            return Measured({FLOW: flow}, with_intervals(peaks))
        if beat.period is None:
            warnings.append(
                "The volumes are those of the frames alone, and there is no cardiac output: the frames were not "
                "taken for a whole beat, and no header gives its length."
            )
        row = with_intervals(beat_figures(flow, beat, self.random) | peaks)
        if self.offset is not None:
            change = -float(curve.eddy_flow @ beat.seconds)
            if self.corrects:
                row["eddy_correction_ml"] = change
            elif abs(change) > _NOTABLE_OFFSET * abs(row["net_volume_ml"]):
                warnings.append(
                    f"Correcting for eddy currents (--eddy-correction) would change the net volume of '{name}' by "
                    f"{change:+.1f} ml."
                )
        return Measured({FLOW: flow}, row)


def flow_meter(
    scan: Scan,
    sections: Mapping[str, CrossSection],
    offset: VelocityOffset | None,
    corrects: bool,
    random: np.random.Generator,
    warnings: list[str],
) -> FlowMeter | None:
    """None if the scan has no velocity through the sections."""
    if scan.measured is None or not sections:
        return None
    if not scan.measured.measures_along(np.array([section.axes[0] for section in sections.values()])):
        return None
    in_lumen = np.hstack([_in_lumen(each, scan.measured) for each in sections.values()])
    stored, venc = without_wrapping(scan.measured, scan.magnitude, in_lumen)
    if venc:
        warnings.append(
            f"The velocity wraps in the lumen. For the flow it was unwrapped with a VENC of "
            f"{venc / SPEEDS['cm/s']:.0f} cm/s, which was read off its values. Give the true one (--venc)."
        )
    if offset is None and corrects:
        warnings.append(_NO_STATIC_TISSUE)
    return FlowMeter(stored, WeightedVelocity(scan.magnitude, stored), offset, corrects, scan.cycle, random)


def _in_lumen(section: CrossSection, images: ImageSequence) -> Array:
    """Points (frames, n, 3) all over it, whose voxels' neighbours hold only blood too."""
    centres = section.centres[:, None]
    rays = section.outline - centres
    clear = np.maximum(1 - _CLEAR_OF_WALL_VOXELS * images.grid.voxel_size / lengths(rays), 0)[..., None]
    return np.hstack([centres + share * clear * rays for share in _LUMEN_RINGS])
