"""The colour scales of a result, and its legend.

Every colour in them is bright and saturated, so an outline stands out from any grey, whatever its value.
"""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np
import slicer
from vtkmodules.vtkCommonDataModel import vtkDataObject

from cardiotrack.base.arrays import Array
from cardiotrack.results.scales import round_ticks
from cardiotrack.scene.nodes import Node, add_node


class Scale(Enum):
    """Evenly spaced RGB colours, from the lowest value to the highest."""

    RISING = ((255, 235, 20), (255, 150, 30), (255, 70, 110), (215, 60, 255))
    DIVERGING = ((40, 110, 255), (0, 205, 235), (250, 245, 110), (255, 150, 40), (255, 45, 60))
    SEGMENTS = ((255, 70, 70), (255, 235, 20), (40, 220, 90), (0, 215, 245), (110, 110, 255), (245, 80, 235))


class Colouring(NamedTuple):
    """An array's title, with its unit, and its scale."""

    title: str
    scale: Scale


COLOURINGS = {
    "CircumferentialStrain": Colouring("Circumferential strain (%)", Scale.DIVERGING),
    "RadialStrain": Colouring("Radial strain (%)", Scale.DIVERGING),
    "CircumferentialStrainRate": Colouring("Circumferential strain rate (1/s)", Scale.DIVERGING),
    "RadialStrainRate": Colouring("Radial strain rate (1/s)", Scale.DIVERGING),
    "Rotation": Colouring("Rotation (°)", Scale.DIVERGING),
    "Segment": Colouring("AHA segment", Scale.SEGMENTS),
    "DisplacementMagnitude": Colouring("Displacement (mm)", Scale.RISING),
    "PositionSD": Colouring("Uncertainty (mm)", Scale.RISING),
    "PositionRadius95": Colouring("95 % radius (mm)", Scale.RISING),
}
"""A result starts with the first that it has."""

_SCALE = "CardioTrack.Scale"
_FITTED = "CardioTrack.FittedRange"  # the array and range that were set here; any other is the user's
_TITLED = "CardioTrack.TitledFor"
_COLOUR_COUNT = 255  # odd, so that zero has a colour of its own
_AHA_SEGMENTS = 17
_COVERED_PERCENT = 99  # of a signed array's values; a few folded cells would otherwise wash out the rest
_LEGEND_VIEWS = ("vtkMRMLViewNode1", "vtkMRMLSliceNodeRed")
_LABEL_FORMAT = "%5.3g"  # Slicer fits the font to the widest label, and gives the title that size too
_NO_VALUE = (0.5, 0.5, 0.5)


def scale_ticks(array: str, values: Array) -> Array:
    """Round, evenly spaced values from one end of a scale to the other. A diverging one has zero in its middle."""
    known, scale = values[np.isfinite(values)], _colouring(array).scale
    if scale is Scale.SEGMENTS:
        return np.array([-0.5, _AHA_SEGMENTS + 0.5])
    if scale is Scale.RISING or not known.size:
        return round_ticks(known.min(initial=0), known.max(initial=0))
    end = np.percentile(np.abs(known), _COVERED_PERCENT) or 1.0
    return round_ticks(-end, end)


def array_of(model: Node) -> str:
    """The array that colours a model; empty if it is plain."""
    display = model.GetDisplayNode()
    return str((display and display.GetScalarVisibility() and display.GetActiveScalarName()) or "")


def paint(model: Node, array: str, ticks: Array) -> None:
    """Colour a model by one of its point or cell arrays."""
    display, is_on_cells = model.GetDisplayNode(), model.GetMesh().GetCellData().HasArray(array)
    display.SetActiveScalar(array, vtkDataObject.CELL if is_on_cells else vtkDataObject.POINT)
    display.SetAndObserveColorNodeID(_colour_table(_colouring(array).scale).GetID())
    display.SetScalarRangeFlag(display.UseManualScalarRange)
    display.SetScalarVisibility(True)
    fit_range(model, ticks)


def fit_range(model: Node, ticks: Array) -> None:
    """Set a model's range and its legend's labels, and note that it was not the user who did."""
    display = model.GetDisplayNode()
    display.SetScalarRange(ticks[0], ticks[-1])
    display.SetAttribute(_FITTED, _range_in_words(display))
    if legend := _legend_of(model):
        legend.SetNumberOfLabels(len(ticks))


def has_fitted_range(model: Node) -> bool:
    """Whether its array and range are still those from `fit_range`."""
    display = model.GetDisplayNode()
    return bool(display.GetAttribute(_FITTED) == _range_in_words(display))


def add_legend(model: Node) -> None:
    """Give a model its legend, unless it has one."""
    if not slicer.mrmlScene.IsNodeClassRegistered("vtkMRMLColorLegendDisplayNode"):
        return  # a scene outside the application, without its Colors module
    if _legend_of(model) is None:
        legend = slicer.vtkSlicerColorLogic.AddDefaultColorLegendDisplayNode(model)
        legend.SetViewNodeIDs(_LEGEND_VIEWS)
        legend.SetMaxNumberOfColors(_COLOUR_COUNT)
        legend.SetPosition(0.98, 0.78)
        legend.SetSize(0.09, 0.55)
        legend.GetLabelTextProperty().SetFontFamilyToArial()
        for text in (legend.GetTitleTextProperty(), legend.GetLabelTextProperty()):
            text.SetBackgroundColor(0, 0, 0)
            text.SetBackgroundOpacity(0.6)  # white alone is lost on an X-ray
    match_legend(model)


def match_legend(model: Node) -> None:
    """Title a model's legend for the array that colours it now, which the Models module can change too."""
    legend, array = _legend_of(model), array_of(model)
    if legend is None or legend.GetAttribute(_TITLED) == f"[{array}]":
        return
    is_named = array == "Segment"
    with slicer.util.NodeModify(legend):
        legend.SetAttribute(_TITLED, f"[{array}]")
        legend.SetVisibility(bool(array))
        legend.SetTitleText(_colouring(array).title)
        legend.SetUseColorNamesForLabels(is_named)
        legend.SetLabelFormat(legend.GetDefaultTextLabelFormat() if is_named else _LABEL_FORMAT)


def _legend_of(model: Node) -> Node | None:
    return slicer.vtkSlicerColorLogic.GetColorLegendDisplayNode(model)


def _colouring(array: str) -> Colouring:
    return COLOURINGS.get(array, Colouring(array, Scale.RISING))


def _range_in_words(display: Node) -> str:
    return "{} {:.4g} {:.4g}".format(display.GetActiveScalarName(), *display.GetScalarRange())


def _colour_table(scale: Scale) -> Node:
    """The scene's one table for a scale, made on first use."""
    tables = slicer.util.getNodesByClass("vtkMRMLColorTableNode")
    if table := next((each for each in tables if each.GetAttribute(_SCALE) == scale.name), None):
        return table
    table, colours = add_node("vtkMRMLColorTableNode", f"CardioTrack {scale.name.lower()}"), _colours(scale)
    table.SetAttribute(_SCALE, scale.name)
    table.SetHideFromEditors(False)  # or the Save dialog leaves it out
    with slicer.util.NodeModify(table):
        table.SetTypeToUser()
        table.SetNumberOfColors(len(colours))
        for number, colour in enumerate(colours):
            table.SetColor(number, str(number), *colour, 1.0)
        table.GetLookupTable().SetNanColor(*_NO_VALUE, 1.0)
    return table


def _colours(scale: Scale) -> Sequence[Sequence[float]]:
    """RGB from 0 to 1. Segment n has colour n; those of a ring all differ."""
    stops = np.array(scale.value) / 255
    if scale is Scale.SEGMENTS:
        return [_NO_VALUE, *np.resize(stops, (_AHA_SEGMENTS, 3)).tolist()]
    places = np.linspace(0, len(stops) - 1, _COLOUR_COUNT)
    return np.transpose([np.interp(places, range(len(stops)), channel) for channel in stops.T]).tolist()
