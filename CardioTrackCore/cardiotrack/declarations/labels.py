"""The settings and inputs of trackers that read segmented hearts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

from cardiotrack.declarations.settings import Settings, setting
from cardiotrack.declarations.tracker import Kind, given
from cardiotrack.imaging.label_convention import label_values_for
from cardiotrack.imaging.labels import LabelMap


@dataclass(frozen=True, kw_only=True)
class LabelSettings(Settings):
    """For trackers that read segmented hearts."""

    label_values: str = setting(
        "",
        "Label values",
        "The labels or segment names of the LV cavity, LV myocardium and RV cavity, as in '3,2,1'. "
        "By default segments are known by their names, and labels by which goes round which.",
    )

    def for_labels(self, maps: Iterable[LabelMap], name: str) -> tuple[Self, list[str]]:
        """With the label values that fit the maps, if there are any, and warnings. Messages call the maps `name`."""
        maps = list(maps)
        values, warnings = label_values_for(maps, self.label_values, name) if maps else (self.label_values, [])
        return replace(self, label_values=values), warnings


def insertion_input(help_: str, frame: str, advanced: bool = False, optional_point: str = "") -> Any:
    """Declare the point that orients the segments. `frame` is the setting with the frame that was drawn."""
    return given(
        Kind.POINTS,
        "RV insertion",
        help_,
        optional=True,
        advanced=advanced,
        points=("insertion",),
        optional_point=optional_point,
        prompts=(
            "where the right ventricle's front wall meets the septum",
            "where the right ventricle's inferior wall meets the septum",
        ),
        frame=frame,
    )
