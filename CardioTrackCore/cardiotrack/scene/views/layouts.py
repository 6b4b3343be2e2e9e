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
_ONE_SLICE_DESCRIPTION = """
<layout type="horizontal" split="true">
  <item splitSize="560">
    <view class="vtkMRMLSliceNode" singletontag="Red">
      <property name="orientation" action="default">Axial</property>
      <property name="viewlabel" action="default">R</property>
      <property name="viewcolor" action="default">#F34A33</property>
    </view>
  </item>
  <item splitSize="440">
    <layout type="vertical">
      <item>
        <view class="vtkMRMLViewNode" singletontag="1"><property name="viewlabel" action="default">1</property></view>
      </item>
      <item>
        <view class="vtkMRMLPlotViewNode" singletontag="PlotView1">
          <property name="viewlabel" action="default">P</property>
        </view>
      </item>
    </layout>
  </item>
</layout>
"""
_TWO_SLICES_DESCRIPTION = """
<layout type="vertical" split="true">
  <item splitSize="600">
    <layout type="horizontal">
      <item>
        <view class="vtkMRMLSliceNode" singletontag="Red">
          <property name="orientation" action="default">Axial</property>
          <property name="viewlabel" action="default">R</property>
          <property name="viewcolor" action="default">#F34A33</property>
        </view>
      </item>
      <item>
        <view class="vtkMRMLSliceNode" singletontag="Green">
          <property name="orientation" action="default">Coronal</property>
          <property name="viewlabel" action="default">G</property>
          <property name="viewcolor" action="default">#6EB04B</property>
        </view>
      </item>
    </layout>
  </item>
  <item splitSize="400">
    <layout type="horizontal">
      <item>
        <view class="vtkMRMLViewNode" singletontag="1"><property name="viewlabel" action="default">1</property></view>
      </item>
      <item>
        <view class="vtkMRMLPlotViewNode" singletontag="PlotView1">
          <property name="viewlabel" action="default">P</property>
        </view>
      </item>
    </layout>
  </item>
</layout>
"""


def register_layout() -> None:
    """Make ONE_SLICE and TWO_SLICES known. A saved scene holds only the number."""
    if layout := _layout():
        layout.AddLayoutDescription(ONE_SLICE, _ONE_SLICE_DESCRIPTION)
        layout.AddLayoutDescription(TWO_SLICES, _TWO_SLICES_DESCRIPTION)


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
