"""The catheter tracker's settings."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from cardiotrack.base.arrays import Array
from cardiotrack.base.errors import InputError
from cardiotrack.base.limits import MOST_MARKERS
from cardiotrack.base.tables import number
from cardiotrack.declarations.settings import Settings, setting

DEVICES = {
    "sizing-10": tuple(range(0, 300, 10)),
    # Gaps of 2 and 5 mm, from edge to edge, between a tip electrode 2 mm long and nine rings 1 mm long.
    "decapolar-2-5-2": (1, 4.5, 10.5, 13.5, 19.5, 22.5, 28.5, 31.5, 37.5, 40.5),
}
"""The distance in mm from the tip to the middle of each of a common device's bands."""

_iterated = partial(setting, method="iterated")
_simulated = partial(setting, method="constrained or unscented")
_unscented = partial(setting, method="unscented")


@dataclass(frozen=True, kw_only=True)
class CatheterSettings(Settings):
    """See docs/catheter.md."""

    MODALITIES = ("XA", "RF")
    HIDDEN = ("heart_rate",)

    method: str = setting(
        "iterated",
        "Method",
        "The iterated update, or the constraints or unscented filter of Trivisonne (2020).",
        choices=("iterated", "constrained", "unscented"),
        main=True,
    )
    marker_spacing: float | None = setting(
        None,
        "Marker spacing",
        "Between markers, the first of which is at the tip.",
        unit="mm",
        limits=(0.5, 200),
        main=True,
        unset="not given",
    )
    marker_positions: str = setting(
        "",
        "Marker positions",
        "In place of a spacing: each marker's distance from the tip in mm, as in '0 5 15'.",
        main=True,
    )
    diameter: float = setting(0.8, "Diameter", "Of the catheter.", unit="mm", limits=(0.1, 10), main=True)
    marker_error: float | None = setting(
        None,
        "Marker error",
        "Standard deviation of a marker's position in the image.",
        unit="pixels",
        limits=(0.001, 20),
    )
    marker_shade: str = setting(
        "auto", "Marker shade", "How markers look against the image.", choices=("auto", "dark", "bright")
    )

    entry_error: float | None = _iterated(
        None,
        "Entry error",
        "How far each point of the entry line may be off; auto trusts it until the markers disagree.",
        unit="mm",
        limits=(0.001, 10),
    )
    flexibility: float | None = _iterated(
        None,
        "Flexibility",
        "How far the shape strays from a plain rod's; about 1 if straight, 20 if curved.",
        limits=(0.05, 100),
    )

    nodes: int = _simulated(12, "Nodes", "Of the beam.", limits=(3, 60))
    length: float | None = _simulated(
        None, "Length", "Of the beam; auto is 80 mm more than is inserted at first.", unit="mm", limits=(5, 2000)
    )
    modulus: float = _simulated(300.0, "Young's modulus", "Of the catheter.", unit="MPa", limits=(0.1, 3e5))
    inner_diameter: float = _simulated(0.0, "Inner diameter", "Of the catheter.", unit="mm", limits=(0, 10))
    mass: float = _simulated(0.1, "Mass", "Of the whole beam.", unit="g", limits=(0.001, 100))
    friction: float = _simulated(0.04, "Friction", "Coulomb's coefficient at the wall.", limits=(0, 2))
    insertion_force: float = _simulated(0.0, "Insertion force", "At the start.", unit="mN", limits=(-1000, 1000))
    sheath_drag: float = _simulated(
        1.0, "Sheath drag", "The force that slides the catheter at 1 mm/s.", unit="mN s/mm", limits=(0.001, 1000)
    )
    substeps: int = _simulated(1, "Substeps", "Steps of the mechanics per frame.", limits=(1, 1000))
    velocity_sd: float = _unscented(
        2.0,
        "Velocity noise",
        "The model's error in each node's velocity, per frame.",
        unit="mm/s",
        limits=(0.001, 1000),
    )
    force_sd: float = _unscented(
        5.0, "Force noise", "The insertion force's change per frame.", unit="mN", limits=(0.001, 1000)
    )
    tip_marker: int | None = setting(
        None,
        "Tip marker",
        "The tip's number in a table of markers; auto is 0, unless they count from 1 or from the sheath.",
        limits=(0, MOST_MARKERS),
    )

    device: str = setting(
        "other",
        "Device",
        "In place of a spacing: a sizing catheter with a band every 10 mm, or a decapolar one spaced 2-5-2.",
        choices=("other", *DEVICES),
        main=True,
    )
    registration_error: float | None = _iterated(
        None,
        "Registration error",
        "How far the vessel's model may be off along each axis; auto is 3 mm, and 0 means that it is exact.",
        unit="mm",
        limits=(0, 10),
    )
    vessel_motion: str = _iterated(
        "auto",
        "Vessel motion",
        "Whether the vessel lies still, moves with breathing, or with the heartbeat too.",
        choices=("auto", "still", "breathing", "beating"),
    )
    wall_error: float | None = _iterated(
        None,
        "Wall error",
        "Standard deviation of the segmentation's error; auto is 0.3 mm unless the model is exact.",
        unit="mm",
        limits=(0, 3),
    )

    def marker_arcs(self) -> Array:
        """Each marker's distance (markers,) from the tip in mm."""
        if self.device != "other":
            return np.array(DEVICES[self.device], float)
        if self.marker_positions.strip():
            words = re.findall(r"[^\s,;]+", self.marker_positions)
            arcs = np.array([number(word, "a marker position (--marker-positions)", False) for word in words])
            if len(arcs) < 2 or arcs[0] < 0 or arcs[-1] > 3000 or np.diff(arcs).min() < 0.5:
                raise InputError("the marker positions (--marker-positions) must be two or more, rising from the tip.")
            return arcs
        if self.marker_spacing is None:
            raise InputError(
                "set the marker spacing (--marker-spacing), their positions (--marker-positions) or the "
                "device (--device)."
            )
        return np.arange(min(MOST_MARKERS, int(3000 / self.marker_spacing))) * self.marker_spacing
