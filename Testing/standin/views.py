"""Slicer's own 3D and slice views, drawn offscreen by its displayable managers, in the scene's layout."""

from xml.etree import ElementTree

import numpy as np
import slicer
import vtk
from vtkmodules.util.numpy_support import vtk_to_numpy

_COMMON = ("Markups", "ColorLegend")
_MANAGERS_3D = [f"vtkMRML{name}DisplayableManager" for name in ("Camera", "View", "Model", *_COMMON)]
_MANAGERS_2D = [f"vtkMRML{name}DisplayableManager" for name in ("ModelSlice", "Crosshair", *_COMMON)]


class _Window:
    def __init__(self, node):
        self.node, self.renderer, self.window = node, vtk.vtkRenderer(), vtk.vtkRenderWindow()
        self.window.SetOffScreenRendering(True)
        self.window.SetMultiSamples(0)
        self.window.AddRenderer(self.renderer)

    def resize(self, width, height):
        self.window.SetSize(width, height)

    def picture(self):
        """[row from the top, column, RGB]."""
        self.window.Render()
        pixels, (width, height) = vtk.vtkUnsignedCharArray(), self.window.GetSize()
        self.window.GetPixelData(0, 0, width - 1, height - 1, 0, pixels, 0)
        return vtk_to_numpy(pixels).reshape(height, width, 3)[::-1].copy()

    def close(self):
        self.window.Finalize()


class _ManagedView(_Window):
    def _manage(self, application, factory, managers, style):
        self.interactor = vtk.vtkGenericRenderWindowInteractor()
        self.interactor.SetRenderWindow(self.window)
        self.interactor.SetInteractorStyle(vtk.vtkInteractorStyleUser())
        self.interactor.EnableRenderOff()
        factory.SetMRMLApplicationLogic(application)
        for name in managers:
            if not factory.IsDisplayableManagerRegistered(name):
                factory.RegisterDisplayableManager(name)
        self.managers = slicer.vtkMRMLDisplayableManagerGroup()
        self.managers.Initialize(factory, self.renderer)
        self.managers.SetMRMLDisplayableNode(self.node)
        self._style = style
        style.SetInteractor(self.interactor)
        style.SetDisplayableManagers(self.managers)
        self.interactor.Initialize()

    def point_at(self, point):
        """Move the mouse over a RAS point."""
        self.window.Render()
        self.interactor.SetEventInformation(*map(round, self._on_screen(point)))
        self.interactor.MouseMoveEvent()

    def click(self, point, button="Left"):
        self.point_at(point)
        getattr(self.interactor, f"{button}ButtonPressEvent")()
        getattr(self.interactor, f"{button}ButtonReleaseEvent")()

    def pixels_of(self, points):
        """The rows and columns (2, n) at which RAS points (n, 3) are drawn."""
        columns, heights = np.rint([self._on_screen(point) for point in points]).astype(int).T
        return np.array([self.window.GetSize()[1] - 1 - heights, columns])

    def close(self):
        self._style.SetInteractor(None)
        self.managers.SetMRMLDisplayableNode(None)
        super().close()


class ThreeDView(_ManagedView):
    def __init__(self, node, application):
        super().__init__(node)
        self.logic = slicer.vtkMRMLViewLogic()
        self.logic.SetMRMLApplicationLogic(application)
        self.logic.SetMRMLScene(slicer.mrmlScene)
        self.logic.SetName(node.GetLayoutName())
        factory = slicer.vtkMRMLThreeDViewDisplayableManagerFactory.GetInstance()
        managers = [*_MANAGERS_3D, "vtkMRMLSegmentationsDisplayableManager3D"]
        self._manage(application, factory, managers, slicer.vtkMRMLThreeDViewInteractorStyle())

    def _on_screen(self, point):
        self.renderer.SetWorldPoint(*point, 1)
        self.renderer.WorldToDisplay()
        return self.renderer.GetDisplayPoint()[:2]

    def close(self):
        super().close()
        self.logic.SetMRMLScene(None)


class SliceView(_ManagedView):
    def __init__(self, node, application):
        super().__init__(node)
        self.logic = slicer.vtkMRMLSliceLogic()
        self.logic.SetMRMLApplicationLogic(application)
        self.logic.SetMRMLScene(slicer.mrmlScene)
        self.logic.SetSliceNode(node)
        application.GetSliceLogics().AddItem(self.logic)
        self._image, mapper = vtk.vtkActor2D(), vtk.vtkImageMapper()
        mapper.SetColorWindow(255)
        mapper.SetColorLevel(127.5)
        self._image.SetMapper(mapper)
        self.renderer.AddViewProp(self._image)
        factory = slicer.vtkMRMLSliceViewDisplayableManagerFactory.GetInstance()
        managers = [*_MANAGERS_2D, "vtkMRMLSegmentationsDisplayableManager2D"]
        self._manage(application, factory, managers, slicer.vtkMRMLSliceViewInteractorStyle())
        self._style.SetSliceLogic(self.logic)

    @property
    def layers(self):
        return self.logic.GetSliceCompositeNode()

    def resize(self, width, height):
        super().resize(width, height)
        self.logic.ResizeSliceNode(width, height)

    def picture(self):
        connection = self.logic.GetImageDataConnection()
        self._image.SetVisibility(connection is not None)
        self._image.GetMapper().SetInputConnection(connection)
        return super().picture()

    def in_view(self, points):
        """RAS points (n, 3) as x and y in pixels, and their height over the slice in mm."""
        to_ras = slicer.util.arrayFromVTKMatrix(self.node.GetXYToRAS())
        to_ras[:3, 2] /= np.linalg.norm(to_ras[:3, 2])
        return np.linalg.solve(to_ras[:3, :3], (np.asarray(points) - to_ras[:3, 3]).T).T

    def _on_screen(self, point):
        return self.in_view([point])[0, :2]

    def close(self):
        super().close()
        self.logic.SetMRMLScene(None)


class PlotView(_Window):
    """Slicer's plot view is a Qt widget around a vtkChartXY. This draws the same chart from the same nodes."""

    def picture(self):
        actor, chart, node = vtk.vtkContextActor(), vtk.vtkChartXY(), self.node.GetPlotChartNode()
        self.renderer.SetBackground(1, 1, 1)
        self.renderer.RemoveAllViewProps()
        if node:
            for series in map(node.GetNthPlotSeriesNode, range(node.GetNumberOfPlotSeriesNodes())):
                line = chart.AddPlot(chart.LINE)
                line.SetInputData(series.GetTableNode().GetTable(), series.GetXColumnName(), series.GetYColumnName())
                line.SetColorF(*series.GetColor())
                line.SetLabel(series.GetName())
            chart.GetAxis(vtk.vtkAxis.BOTTOM).SetTitle(node.GetXAxisTitle())
            chart.GetAxis(vtk.vtkAxis.LEFT).SetTitle(node.GetYAxisTitle())
            chart.SetShowLegend(node.GetLegendVisibility())
            chart.GetLegend().SetLabelSize(11)
            actor.GetScene().AddItem(chart)
            self.renderer.AddViewProp(actor)
        return super().picture()


class Views:
    """`views["Red"]`, `views["1"]` (3D) and `views["PlotView1"]`. It starts, as Slicer does, in Four-Up."""

    def __init__(self, application, size=(840, 640)):
        scene = slicer.mrmlScene
        self._application, self._size, self._views, self.places = application, size, {}, {}
        slicer.vtkMRMLSliceNode.AddDefaultSliceOrientationPresets(scene)
        scene.AddNewNodeByClass("vtkMRMLCrosshairNode")
        application.SetSliceLogics(vtk.vtkCollection())
        self._logic = slicer.vtkMRMLLayoutLogic()
        self._logic.SetMRMLScene(scene)
        self.layout = self._logic.GetLayoutNode()
        self.layout.SetViewArrangement(self.layout.SlicerLayoutFourUpView)
        self._arrange()
        self._observer = self.layout.AddObserver("ModifiedEvent", self._arrange, -1)

    def __getitem__(self, name):
        assert name in self.places, f"the layout has no view {name}"
        return self._views[name]

    @property
    def slices(self):
        return [self[name] for name in self.places if isinstance(self[name], SliceView)]

    def picture(self):
        """All of them in their places, with a line between."""
        whole = np.full((*self._size[::-1], 3), 128, np.uint8)
        for name, (left, top, width, height) in self.places.items():
            whole[top : top + height - 1, left : left + width - 1] = self[name].picture()[:-1, :-1]
        return whole

    def close(self):
        self.layout.RemoveObserver(self._observer)
        for view in self._views.values():
            view.close()
        self._logic.SetMRMLScene(None)

    def _arrange(self, *_):
        self.places = {}
        if description := self.layout.GetCurrentLayoutDescription():
            self._place(ElementTree.fromstring(description), np.array([0, 0, *self._size]))

    def _place(self, element, box):
        if element.tag == "view":
            name, kind = element.get("singletontag"), element.get("class")
            if name not in self._views:
                node = slicer.mrmlScene.GetSingletonNode(name, kind)
                managed = {"vtkMRMLViewNode": ThreeDView, "vtkMRMLSliceNode": SliceView}.get(kind)
                self._views[name] = managed(node, self._application) if managed else PlotView(node)
            self.places[name] = box.tolist()
            self._views[name].resize(*self.places[name][2:])
            return
        axis, items = int(element.get("type") == "vertical"), element.findall("item")
        shares = np.cumsum([0, *(float(item.get("splitSize", 500)) for item in items)])
        edges = box[axis] + np.rint(box[2 + axis] * shares / shares[-1]).astype(int)
        for item, start, end in zip(items, edges, edges[1:], strict=False):
            part = box.copy()
            part[[axis, 2 + axis]] = start, end - start
            self._place(item[0], part)
