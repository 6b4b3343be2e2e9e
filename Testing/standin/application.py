"""A real scene with Slicer's logics, and stand-ins for what only the application has."""

import os
import sys
from pathlib import Path
from types import ModuleType, SimpleNamespace

import slicer
from PySide6 import QtCore, QtGui, QtWidgets
from vtkmodules.util.misc import calldata_type
from vtkmodules.vtkCommonCore import VTK_OBJECT

from standin import i18n, scripted
from standin.pythonqt import Strict, StrictClass
from standin.widgets import CheckableNodeComboBox, CollapsibleButton, NodeComboBox


class _Application(QtCore.QObject):
    startupCompleted = QtCore.Signal()

    def processEvents(self):
        QtWidgets.QApplication.processEvents()

    def applicationLogic(self):
        return self.logic


def _register_sample(*, category, sampleName, uris, fileNames, customDownloader, thumbnailFileName):
    """Like Sample Data, it knows a source by its text, which has the downloader's address."""
    sources = slicer.modules.sampleDataSources.setdefault(category, [])
    source = SimpleNamespace(
        sampleName=sampleName,
        uris=[uris],
        fileNames=[fileNames],
        customDownloader=customDownloader,
        thumbnailFileName=thumbnailFileName,
    )
    if str(source) not in map(str, sources):
        sources.append(source)


@calldata_type(VTK_OBJECT)
def _drop_tree_item(scene, _event, node):
    """As the Data module does. Deleting nested folders waits for this, and would never end without it."""
    tree = None if scene is None else scene.GetFirstNodeByClass("vtkMRMLSubjectHierarchyNode")  # None as it is deleted
    if tree is not None and tree is not node and not scene.IsClosing() and (item := tree.GetItemByDataNode(node)):
        tree.RemoveItem(item, False, False)


def install():
    """Make `qt`, `ctk`, `SampleData` and the rest importable."""
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if not QtWidgets.QApplication.instance():
        QtWidgets.QApplication([])

    def qt_class(name):
        return StrictClass(getattr(QtWidgets, name, None) or getattr(QtGui, name, None) or getattr(QtCore, name))

    members = {
        "qt": {"__getattr__": qt_class},
        "ctk": {"ctkCollapsibleButton": StrictClass(CollapsibleButton)},
        "SampleData": {"SampleDataLogic": SimpleNamespace(registerCustomSampleDataSource=_register_sample)},
    }
    for name, content in members.items():
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name]).update(content)
    sys.modules["slicer.ScriptedLoadableModule"] = scripted
    sys.modules["slicer.i18n"] = i18n
    slicer.qMRMLNodeComboBox = StrictClass(NodeComboBox)
    slicer.qMRMLCheckableNodeComboBox = StrictClass(CheckableNodeComboBox)


def start_scene(cache_folder):
    """A new slicer.mrmlScene. Keep what is returned, which holds the logics.

    Its `shown` lists the browsers that were put in the toolbar, and `dialogs` the errors that were displayed.
    """
    scene, application = slicer.vtkMRMLScene(), slicer.vtkSlicerApplicationLogic()
    application.SetMRMLScene(scene)
    scene.AddObserver(scene.NodeAboutToBeRemovedEvent, _drop_tree_item)
    Path(cache_folder, "share/ColorFiles").mkdir(parents=True, exist_ok=True)  # the colour logic looks there
    application.SetHomeDirectory(str(cache_folder))
    application.SetShareDirectory("share")
    cache, transfers = slicer.vtkCacheManager(), slicer.vtkDataIOManager()
    cache.SetRemoteCacheDirectory(str(cache_folder))
    transfers.SetCacheManager(cache)
    scene.SetCacheManager(cache)
    scene.SetDataIOManager(transfers)
    logics = {
        "Colors": slicer.vtkSlicerColorLogic(),
        "Volumes": slicer.vtkSlicerVolumesLogic(),
        "Models": slicer.vtkSlicerModelsLogic(),
        "Markups": slicer.vtkSlicerMarkupsLogic(),
        "Segmentations": slicer.vtkSlicerSegmentationsModuleLogic(),
        "Sequences": slicer.vtkSlicerSequencesLogic(),
    }
    shown, modules = [], SimpleNamespace(sampleDataSources={})
    for name, logic in logics.items():
        logic.SetMRMLApplicationLogic(application)
        logic.SetMRMLScene(scene)
        application.SetModuleLogic(name, logic)
        setattr(modules, name.lower(), SimpleNamespace(logic=lambda kept=logic: kept))
    modules.sequences.showSequenceBrowser = shown.append
    dialogs, program = [], _Application()
    slicer.util.errorDisplay = lambda text, **properties: dialogs.append(SimpleNamespace(text=text, **properties))
    program.logic = application
    slicer.mrmlScene, slicer.modules, slicer.app = scene, modules, Strict(program)
    return SimpleNamespace(scene=scene, application=application, logics=logics, shown=shown, dialogs=dialogs)
