"""Every tracker, by its command. Listing them loads none, so Slicer's start and `--help` stay quick."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from cardiotrack.declarations.tracker import Tracker


class Listing(NamedTuple):
    """The first fields of a Tracker. The package `trackers.<command>` has the whole of it as `<COMMAND>`."""

    command: str
    module: str
    summary: str


_LISTED = (
    Listing(
        "aorta",
        "AortaTracking",
        "Follow the aortic wall and its flow in 4D-flow or 2D phase-contrast MRI, from a surface or a click.",
    ),
    Listing(
        "echo",
        "LVSmoothing",
        "Follow the left ventricle through 2D or 3D echo, and give its volumes, ejection fraction and strain.",
    ),
    Listing(
        "catheter",
        "CatheterReconstruction",
        "Reconstruct a marked catheter in 3D from one or two X-ray views and the vessel's surface.",
    ),
    Listing(
        "myocardium",
        "MyocardiumTracking",
        "Follow the left ventricle's tissue through a cine or its velocity maps, and give its strain.",
    ),
    Listing(
        "biventricle",
        "BiventricularTracking",
        "Follow both ventricles in 3D through a cine MRI study or one slice of it, from contours on one frame.",
    ),
)
LISTINGS = {listing.command: listing for listing in _LISTED}


class _Trackers(Mapping[str, "Tracker"]):
    """Imports a tracker when it is looked up."""

    def __getitem__(self, command: str) -> "Tracker":
        package = import_module(f"cardiotrack.trackers.{LISTINGS[command].command}")
        return getattr(package, command.upper())

    def __contains__(self, command: object) -> bool:
        return command in LISTINGS

    def __iter__(self) -> Iterator[str]:
        return iter(LISTINGS)

    def __len__(self) -> int:
        return len(LISTINGS)


TRACKERS: Mapping[str, "Tracker"] = _Trackers()
