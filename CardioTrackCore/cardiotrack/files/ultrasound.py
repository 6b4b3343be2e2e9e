"""What an ultrasound header says of its pixels and frames. The regions are those of DICOM PS3.3 C.8.5.5."""

from typing import Any, NamedTuple

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.base.units import MM_PER_CM, MS_PER_S
from cardiotrack.files.volumes import Frames
from cardiotrack.imaging.grid import Grid
from cardiotrack.imaging.pixel_size import Calibration
from cardiotrack.imaging.screen import USE_B_MODE
from cardiotrack.imaging.tint import is_still_ybr, rgb_of

_FORMAT_2D = 1  # Region Spatial Format
_FORMAT_M_MODE = 2
_FORMAT_SPECTRAL = 3
_TYPE_NONE = 0  # Region Data Type
_TYPE_TISSUE = 1
_TYPE_COLOUR_FLOW = 2
_UNIT_CM = 3  # Physical Units
_FRAME_TIME_TAG = 0x00181063
_OVERHANG_SHARE = 0.02  # of the image; scanners may count a region's far corner from 1
_SAME_SCALE_SHARE = 0.005  # a volume errs by three times as much


class Region(NamedTuple):
    """A 2D region: its first and last pixels (column, row), and their width and height in mm if those are known."""

    first: Array
    last: Array
    spacing: Array | None
    is_flow: bool


def is_ultrasound(header: Any) -> bool:
    """Whether a data set is a scanner's image, or a capture of one."""
    return header.get("Modality") == "US" or "SequenceOfUltrasoundRegions" in header


def ultrasound_frames(frames: Array, header: Any) -> Frames:
    """Decoded frames [frame, column, row, 1, ...], blank outside the 2D views, on the grid that Slicer gives them."""
    formats = {item.get("RegionSpatialFormat") for item in header.get("SequenceOfUltrasoundRegions") or []}
    regions = _regions(header)
    if not regions and formats & {_FORMAT_M_MODE, _FORMAT_SPECTRAL}:
        raise InputError("it is an M-mode or spectral Doppler recording, with no 2D image. Give a 2D cine.")
    if frames.ndim == 4 and any(region.is_flow for region in regions):
        raise InputError(f"it is colour Doppler saved in grey, where flow looks like tissue. {USE_B_MODE}")
    if frames.ndim == 5 and is_still_ybr(frames[0]):
        frames = np.array([rgb_of(frame) for frame in frames])
    if regions and _fit(regions, header):
        _blank_around(frames, regions)
    calibration = calibration_of(header)
    width, height = calibration.spacing
    grid = Grid(frames.shape[1:4], np.zeros(3), np.diag([-width, -height, 1]))
    return Frames(frames, grid, ultrasound_times(header, len(frames)), calibration=calibration)


def calibration_of(header: Any) -> Calibration:
    """From the tissue regions, else from the colour-flow ones, else from Pixel Spacing."""
    regions = [region for region in _regions(header) if region.spacing is not None]
    views = [region for region in regions if not region.is_flow] or regions
    shape = _positive_pair(header.get("PixelAspectRatio"))
    aspect = 1.0 if shape is None else float(shape[0] / shape[1])
    if not views:
        spacing = _positive_pair(header.get("PixelSpacing"))
        # A spacing that only repeats a film scanner's is a distance on the film (PS3.3 10.7.1.1).
        if spacing is None or np.array_equal(spacing, _positive_pair(header.get("NominalScannedPixelSpacing"))):
            return Calibration(doubt="its DICOM header has no calibration", aspect=aspect)
        return Calibration((spacing[1], spacing[0]), aspect=aspect)
    spacings = np.array([view.spacing for view in views])
    if not np.allclose(spacings, spacings[0], rtol=_SAME_SCALE_SHARE, atol=0):
        widths = " and ".join(f"{width:.4g}" for width in spacings[:, 0])
        return Calibration(doubt=f"it shows views at different scales, with pixels {widths} mm wide", aspect=aspect)
    doubt = "" if _fit(views, header) else "it was resized or cropped after its calibration, which no longer fits it"
    return Calibration((spacings[0, 0], spacings[0, 1]), doubt, aspect)


def _regions(header: Any) -> list[Region]:
    regions = []
    for item in header.get("SequenceOfUltrasoundRegions") or []:
        is_in_cm = item.get("PhysicalUnitsXDirection") == item.get("PhysicalUnitsYDirection") == _UNIT_CM
        # Some converters leave out the format; only a 2D region is in cm both ways.
        is_2d = item.RegionSpatialFormat == _FORMAT_2D if item.get("RegionSpatialFormat") else is_in_cm
        kind = item.get("RegionDataType") or _TYPE_NONE
        if not is_2d or kind not in (_TYPE_NONE, _TYPE_TISSUE, _TYPE_COLOUR_FLOW):
            continue
        first = [item.get("RegionLocationMinX0") or 0, item.get("RegionLocationMinY0") or 0]
        last = [item.get("RegionLocationMaxX1") or header.Columns, item.get("RegionLocationMaxY1") or header.Rows]
        deltas = _positive_pair([abs(item.get(name) or 0) for name in ("PhysicalDeltaX", "PhysicalDeltaY")])
        spacing = MM_PER_CM * deltas if is_in_cm and deltas is not None else None
        regions.append(Region(np.array(first), np.array(last), spacing, kind == _TYPE_COLOUR_FLOW))
    return regions


def _positive_pair(values: Any) -> Any:
    """Two positive numbers as an array; None for anything else."""
    try:
        pair = np.array(values, float)
    except (TypeError, ValueError):
        return None
    return pair if pair.shape == (2,) and np.isfinite(pair).all() and (pair > 0).all() else None


def _fit(regions: list[Region], header: Any) -> bool:
    limit = (1 + _OVERHANG_SHARE) * np.array([header.Columns, header.Rows])
    return all((region.first < region.last).all() and (region.last <= limit).all() for region in regions)


def _blank_around(frames: Array, regions: list[Region]) -> None:
    """A spectrum or an M-mode strip beside the view moves, and would pass for a part of the sector."""
    is_outside = np.ones(frames.shape[1:3], bool)
    for region in regions:
        is_outside[region.first[0] : region.last[0] + 1, region.first[1] : region.last[1] + 1] = False
    frames[:, is_outside] = frames[0].min(axis=(0, 1, 2))


def ultrasound_times(header: Any, count: int) -> Array | None:
    """In s. The recommended display rate is not used, because a cine may be meant to play slowly."""
    interval_ms = float(header.get("FrameTime") or 0)
    # Each entry is the time since the frame before, so the first, which some leave out, says nothing.
    gaps_ms = np.array(header.get("FrameTimeVector") or [], float).ravel()
    gaps_ms = gaps_ms[1:] if len(gaps_ms) == count else gaps_ms
    is_overruled = interval_ms > 0 and header.get("FrameIncrementPointer") == _FRAME_TIME_TAG
    if len(gaps_ms) == count - 1 and (gaps_ms > 0).all() and not is_overruled:
        return np.cumsum([0, *gaps_ms]) / MS_PER_S
    if interval_ms > 0:
        return np.arange(count) * interval_ms / MS_PER_S
    rate = float(header.get("CineRate") or 0)
    return np.arange(count) / rate if rate > 0 else None
