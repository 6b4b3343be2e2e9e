"""What trackers of phase-contrast scans need to read their velocity."""

from dataclasses import dataclass

from cardiotrack.imaging.units import MM_PER_SECOND
from cardiotrack.trackers.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class VelocitySettings(Settings):
    """How the stored values become RAS mm/s."""

    velocity_unit: str = setting(
        "auto",
        "Velocity unit",
        "Unit of the stored velocities; auto takes the sequence's own label, or else mm/s.",
        choices=("auto", *MM_PER_SECOND),
    )
