"""A layout with the 3D view, the plot and the slices."""

import re

import slicer

from cardiotrack.scene.nodes import Node

ONE_SLICE = 7140  # any number that no other extension uses
TWO_SLICES = 7141
THREE_SLICES = slicer.vtkMRMLLayoutNode.SlicerLayoutConventionalPlotView

_STARTING = [
    getattr(slicer.vtkMRMLLayoutNode, f"SlicerLayout{name}View")
    for name in ("Initial", "Default", "Conventional", "FourUp")
]
_LAST_CHOSEN = "CardioTrack.Layout"
_SLICE_VIEW = """
<view class="vtkMRMLSliceNode" singletontag="{name}">
  <property name="orientation" action="default">{orientation}</property>
  <property name="viewlabel" action="default">{name[0]}</property>
  <property name="viewcolor" action="default">{colour}</property>
</view>
"""
_OTHER_VIEW = '<view class="{}" singletontag="{}"><property name="viewlabel" action="default">{}</property></view>'

# As in Slicer's own layouts.
_RED = _SLICE_VIEW.format(name="Red", orientation="Axial", colour="#F34A33")
_GREEN = _SLICE_VIEW.format(name="Green", orientation="Coronal", colour="#6EB04B")
_THREE_D = _OTHER_VIEW.format("vtkMRMLViewNode", "1", "1")
_PLOT = _OTHER_VIEW.format("vtkMRMLPlotViewNode", "PlotView1", "P")


def _even(direction: str, *parts: str) -> str:
    return f'<layout type="{direction}">{"".join(f"<item>{part}</item>" for part in parts)}</layout>'


def _split(direction: str, parts: dict[str, int]) -> str:
    """With a handle between the parts, which start at these relative sizes."""
    items = "".join(f'<item splitSize="{size}">{part}</item>' for part, size in parts.items())
    return f'<layout type="{direction}" split="true">{items}</layout>'


_DESCRIPTIONS = {
    ONE_SLICE: _split("horizontal", {_RED: 560, _even("vertical", _THREE_D, _PLOT): 440}),
    TWO_SLICES: _split("vertical", {_even("horizontal", _RED, _GREEN): 600, _even("horizontal", _THREE_D, _PLOT): 400}),
}


def register_layout() -> None:
    """Make ONE_SLICE and TWO_SLICES known. A saved scene holds only the number."""
    if layout := _layout():
        for number, description in _DESCRIPTIONS.items():
            layout.AddLayoutDescription(number, description)


def choose_layout(wanted: int) -> None:
    """Change to a layout, unless the user has chosen the present one."""
    if (layout := _layout()) is None:
        return
    last, present = layout.GetAttribute(_LAST_CHOSEN), layout.GetViewArrangement()
    if present not in ([int(last)] if last else [*_STARTING, ONE_SLICE, TWO_SLICES, THREE_SLICES]):
        return
    layout.SetAttribute(_LAST_CHOSEN, str(wanted))
    if wanted != present:
        register_layout()
        layout.SetViewArrangement(wanted)
        slicer.app.processEvents()  # the views take their new sizes, on which framing depends


def slice_views() -> list[Node]:
    """The slice nodes of the present layout, in its order."""
    layout = _layout()
    names = re.findall(r'singletontag="([^"]*)"', (layout and layout.GetCurrentLayoutDescription()) or "")
    views = (slicer.mrmlScene.GetSingletonNode(name, "vtkMRMLSliceNode") for name in names)
    return [view for view in views if view is not None and layers_of(view) is not None]


def layers_of(view: Node) -> Node:
    """A slice view's composite node."""
    return slicer.mrmlScene.GetSingletonNode(view.GetLayoutName(), "vtkMRMLSliceCompositeNode")


def show_chart(chart: Node | None) -> None:
    """In any plot view. Slicer's own ShowChartInLayout would put the plot in the 3D view's place."""
    application = slicer.app.applicationLogic()
    application.GetSelectionNode().SetActivePlotChartID(chart.GetID() if chart else None)
    application.PropagatePlotChartSelection()


def _layout() -> Node | None:
    return slicer.mrmlScene.GetFirstNodeByClass("vtkMRMLLayoutNode")
