"""DICOM images with no place in the patient: X-ray runs and ultrasound, in one file or in a file per frame."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.base.limits import check_image_size
from cardiotrack.base.units import MS_PER_S
from cardiotrack.files.dicom import frame_count, parsing_headers, pixels_of
from cardiotrack.files.dicom_images import DicomSeries, frame_headers, has_pixel_size
from cardiotrack.files.found import Found
from cardiotrack.files.ultrasound import calibration_of, is_ultrasound, ultrasound_frames, ultrasound_times
from cardiotrack.files.vendors import period_of, role_of
from cardiotrack.files.volumes import Frames
from cardiotrack.imaging.grid import Grid

_Files = Sequence[tuple[Path, Any]]

_VIEW_TAGS = ("PositionerPrimaryAngle", "PositionerSecondaryAngle", "DistanceSourceToDetector")
_SAME_VIEW = 0.5  # degrees or mm; a C-arm's readings jitter by a tenth
_CLOCK_TAGS = ("AcquisitionDateTime", "AcquisitionTime", "ContentTime")
_S_PER_DAY = 86_400


def recordings_in(series: DicomSeries) -> list[Found]:
    """Each multi-frame or ultrasound file is a recording. So are the single frames that share a size and a view."""
    recordings: list[list[tuple[Path, Any]]] = []
    for file, header in sorted(series.unplaced, key=lambda each: _instance_number(each[1])):
        run = next((own for own in recordings if _continues(own[0][1], header)), None)
        if run is None:
            recordings.append([(file, header)])
        else:
            run.append((file, header))
    return [_found(files, series) for files in recordings]


def _instance_number(header: Any) -> int:
    return int(header.get("InstanceNumber") or 0)


def _continues(first: Any, header: Any) -> bool:
    """A scanner saves an ultrasound cine as one file, so its single images are stills."""
    if any(frame_count(each) > 1 or is_ultrasound(each) for each in (first, header)):
        return False
    turns = [abs(float(first.get(tag) or 0) - float(header.get(tag) or 0)) for tag in _VIEW_TAGS]
    is_alike = (first.Rows, first.Columns, role_of(first)) == (header.Rows, header.Columns, role_of(header))
    return is_alike and max(turns) < _SAME_VIEW


def _found(files: _Files, series: DicomSeries) -> Found:
    header = files[0][1]
    count = frame_count(header) * len(files)
    fault = ""
    notes: tuple[str, ...] = ()
    if is_ultrasound(header):
        calibration = calibration_of(header)
        spacing, is_sized, times = np.array(calibration.spacing), not calibration.doubt, ultrasound_times(header, count)
    else:
        # Imager Pixel Spacing is on the detector, where the patient is magnified.
        stated = header.get("ImagerPixelSpacing") or (header.PixelSpacing if has_pixel_size(header) else (1, 1))
        spacing, is_sized = np.array(stated, float)[::-1], has_pixel_size(header)
        times = _frame_times(header, count)
    if len(files) > 1:
        files, times, fault, notes = _file_per_frame(files, series.number)
    grid = Grid((header.Columns, header.Rows, 1), np.zeros(3), np.diag([*-spacing, 1]))
    period = period_of(header) if header.get("Modality") == "MR" else None
    unread = Frames([], grid, times, lacks_pixel_size=not is_sized, period=period, notes=notes)
    return Found(
        str(series.number),
        grid,
        count,
        tuple(file for file, _ in files),
        partial(_read, files, unread),
        (series.number,),
        "US" if is_ultrasound(header) else str(header.get("Modality") or ""),
        str(header.get("SeriesDescription") or ""),
        role_of(header),
        times=times,
        period=period,
        has_pixel_size=is_sized,
        header=header,
        fault=fault,
        notes=notes,
    )


def _frame_times(header: Any, count: int) -> Array | None:
    """In s, of the frames of one file."""
    if "PerFrameFunctionalGroupsSequence" in header:
        clocks = _clocks(list(frame_headers(header)), "FrameAcquisitionDateTime")
        if clocks is not None and (np.diff(clocks) > 0).all():
            return clocks
    if len(header.get("FrameTimeVector") or ()) == count > 1:
        return np.cumsum(np.array(header.FrameTimeVector, float)) / MS_PER_S
    interval = _interval(header)
    return np.arange(count) * interval if interval else None


def _interval(header: Any) -> float:
    """Between frames in s, or 0."""
    rate = float(header.get("CineRate") or 0)
    return float(header.get("FrameTime") or 0) / MS_PER_S or (1 / rate if rate else 0.0)


def _file_per_frame(files: _Files, series: int) -> tuple[_Files, Array | None, str, tuple[str, ...]]:
    """The files in order, their times in s, why they cannot be read, and what to say if they can."""
    headers = [header for _, header in files]
    numbers = np.array([_instance_number(header) for header in headers])
    steps = np.diff(numbers)
    triggers_ms = [header.get("TriggerTime") for header in headers]
    clocks = [_clocks(headers, tag) for tag in _CLOCK_TAGS]
    if all(each not in (None, "") for each in triggers_ms):
        clocks.insert(0, np.array(triggers_ms, float) / MS_PER_S)
    distinct = [each for each in clocks if each is not None and len(set(each)) == len(each)]
    if not steps.any() and distinct:
        order = distinct[0].argsort()
        return [files[number] for number in order], distinct[0][order] - distinct[0].min(), "", ()
    if not steps.all():
        return files, None, f"series {series} has some frames repeated. Export it again.", ()
    usual = np.gcd.reduce(steps)
    counted = (numbers - numbers[0]) // usual
    times = next((each for each in distinct if (np.diff(each) > 0).all()), None)
    if _interval(headers[0]):  # an exporter may stamp each file with the time at which it wrote it
        times = counted * _interval(headers[0])
    if not (missing := counted[-1] + 1 - len(files)):
        return files, times, "", ()
    lack = f"series {series} has {missing} file(s) missing, by its instance numbers"
    if times is None:
        return files, None, f"{lack}. Export it again.", ()
    return files, times, "", (f"The {lack}. The others keep their times, but are numbered without gaps.",)


def _clocks(headers: Sequence[Any], tag: str) -> Array | None:
    """Times (images,) in s since the first, if all have that time, or date and time. They may pass midnight."""
    from pydicom.valuerep import DT, TM

    with suppress(TypeError, ValueError):
        stamps: list[Any] = [(DT if "Date" in tag else TM)(str(header.get(tag))) for header in headers]
        seconds = np.array([3600 * at.hour + 60 * at.minute + at.second + at.microsecond / 1e6 for at in stamps if at])
        if len(seconds) == len(headers):
            return np.asarray((seconds - seconds[0] + _S_PER_DAY / 2) % _S_PER_DAY - _S_PER_DAY / 2)
    return None


def _read(files: _Files, unread: Frames, wants_vectors: bool) -> Frames:
    header = files[0][1]
    with parsing_headers():
        check_image_size([len(files), frame_count(header), header.Rows, header.Columns], header.BitsAllocated // 8)
        pixels = [pixels_of(*each) for each in files]
        frames = np.moveaxis(pixels[0] if len(files) == 1 else np.concatenate(pixels, axis=2), 2, 0)[:, :, :, None]
        if is_ultrasound(header):
            return replace(ultrasound_frames(frames, header), lacks_pixel_size=unread.lacks_pixel_size)
    if frames.shape[1:4] != unread.grid.shape:
        raise InputError("its pixels do not have the size that its header states. Export it again.")
    return replace(unread, frames=frames)
