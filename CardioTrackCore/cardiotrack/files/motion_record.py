"""A result's poses and roadmap as JSON values, in LPS."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cardiotrack.base.arrays import LPS, Array
from cardiotrack.base.errors import InputError
from cardiotrack.results.result import Result
from cardiotrack.results.roadmap import Roadmap

_MATRIX_SIGNS = np.outer(np.append(LPS, 1), np.append(LPS, 1))  # turn both sides of a matrix between RAS and LPS
_RIGID_TOLERANCE = 1e-3  # allows for matrices that were rounded to four decimals
_SEGMENT_DECIMALS = 3
_REMEDY = "Copy the result again, or track again."


def motion_record(result: Result) -> dict[str, Any]:
    """With `poses` and `roadmap` only if the result has them. What could not be read back is refused."""
    record: dict[str, Any] = {}
    if result.poses is not None:
        record["poses"] = (_rigid(result.poses, len(result.times)) * _MATRIX_SIGNS + 0.0).tolist()
    if result.roadmap is not None:
        record["roadmap"] = {
            "to_image": (result.roadmap.to_image * _MATRIX_SIGNS + 0.0).tolist(),
            "segments": (result.roadmap.segments * LPS).round(_SEGMENT_DECIMALS).tolist(),
        }
    return record


def poses_in(record: Mapping[str, Any], frames: int) -> Array | None:
    """The matrices (frames, 4, 4) in RAS, if the record has any."""
    return None if record.get("poses") is None else _rigid(record["poses"], frames) * _MATRIX_SIGNS


def roadmap_in(record: Mapping[str, Any]) -> Roadmap | None:
    """In RAS, if the record has one."""
    if (roadmap := record.get("roadmap")) is None:
        return None
    parts = roadmap if isinstance(roadmap, dict) else {}
    segments, to_image = _numbers(parts.get("segments")), _numbers(parts.get("to_image"))
    if segments.shape[1:] != (2, 3) or to_image.shape != (4, 4) or not to_image[3].any():
        raise InputError(f"its roadmap is not a list of segments with a 4 x 4 projection. {_REMEDY}")
    return Roadmap(segments * LPS, to_image * _MATRIX_SIGNS)


def _rigid(values: Any, frames: int) -> Array:
    poses = _numbers(values)
    if poses.shape != (frames, 4, 4):
        raise InputError(f"its poses are not a 4 x 4 matrix of numbers for each of its {frames} frames. {_REMEDY}")
    turns = poses[:, :3, :3]
    stretch = np.abs(turns @ turns.transpose(0, 2, 1) - np.eye(3)).max((1, 2))
    perspective = np.abs(poses[:, 3] - [0, 0, 0, 1]).max(1)
    is_wrong = (np.maximum(stretch, perspective) > _RIGID_TOLERANCE) | (np.linalg.det(turns) < 0)
    if is_wrong.any():
        raise InputError(f"its pose on frame {is_wrong.argmax()} is not a rotation and a shift. {_REMEDY}")
    return poses


def _numbers(values: Any) -> Array:
    """Empty unless they are a regular array of finite numbers."""
    try:
        numbers = np.array(values, float)
    except (ValueError, TypeError, OverflowError):
        return np.zeros(0)
    return numbers if np.isfinite(numbers).all() else np.zeros(0)
