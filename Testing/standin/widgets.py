"""CTK's and Slicer's own widgets, with the properties and signals that their headers declare."""

import vtk
from PySide6 import QtCore, QtWidgets


def _stored(kind, name, default):
    return QtCore.Property(
        kind, lambda self: self.stored.get(name, default), lambda self, value: self.stored.update({name: value})
    )


class CollapsibleButton(QtWidgets.QGroupBox):
    """Like the real one, unfolding shows every direct child."""

    def __init__(self):
        super().__init__()
        self.setCheckable(True)
        self.toggled.connect(self._unfold)

    def _unfold(self, unfolded):
        for child in self.children():
            if isinstance(child, QtWidgets.QWidget):
                child.setVisible(unfolded)

    text = QtCore.Property(str, lambda self: self.title(), lambda self, text: self.setTitle(text))
    collapsed = QtCore.Property(bool, lambda self: not self.isChecked(), lambda self, on: self.setChecked(not on))


class _NodeFilter(QtCore.QObject):
    """A qMRMLSortFilterProxyModel."""

    def __init__(self, on_change):
        super().__init__()
        self.hidden, self._on_change = [], on_change

    def _hide(self, identifiers):
        self.hidden = list(identifiers)
        self._on_change()

    hiddenNodeIDs = QtCore.Property("QStringList", lambda self: self.hidden, _hide)


class NodeComboBox(QtWidgets.QComboBox):
    """Like the real one, it drops a node just before the scene does, and then selects the node's neighbour."""

    foreign_signals = ("currentNodeChanged(vtkMRMLNode*)",)
    currentNodeChanged = QtCore.Signal(object)
    nodeTypes = _stored("QStringList", "nodeTypes", [])
    showChildNodeTypes = _stored(bool, "showChildNodeTypes", True)
    noneEnabled = _stored(bool, "noneEnabled", False)
    noneDisplay = _stored(str, "noneDisplay", "None")
    addEnabled = _stored(bool, "addEnabled", True)
    removeEnabled = _stored(bool, "removeEnabled", True)
    currentNodeID = QtCore.Property(str, lambda self: self.currentData() or "")

    def __init__(self):
        super().__init__()
        self.stored, self._scene, self._tags = {}, None, []
        self._filter, self._leaving = _NodeFilter(self._list), set()
        self.currentIndexChanged.connect(lambda _: self.currentNodeChanged.emit(self.currentNode()))

    def setMRMLScene(self, scene):
        for tag in self._tags:
            self._scene.RemoveObserver(tag)
        self._scene, self._tags = scene, []
        if scene:
            events = scene.NodeAddedEvent, scene.NodeRemovedEvent, scene.EndBatchProcessEvent
            self._tags = [scene.AddObserver(event, self._list) for event in events]

            @vtk.calldata_type(vtk.VTK_OBJECT)
            def drop(_scene, _event, node):
                self._leaving = {*filter(scene.IsNodePresent, self._leaving), node}
                self._list()

            self._tags.append(scene.AddObserver(scene.NodeAboutToBeRemovedEvent, drop, -10))
            self._list()

    def sortFilterProxyModel(self):
        return self._filter

    def listed(self):
        """The nodes on offer; only tests call this."""
        nodes = (self._scene.GetNodeByID(self.itemData(row)) for row in range(self.count()))
        return [node for node in nodes if node is not None]

    def currentNode(self):
        return self._scene.GetNodeByID(self.currentNodeID) if self.currentNodeID else None

    def setCurrentNodeID(self, identifier):
        self._list()
        self.setCurrentIndex(max(self.findData(identifier), 0))

    def _list(self, *_):
        before, row, was_blocked = self.currentNodeID, self.currentIndex(), self.blockSignals(True)
        self.clear()
        if self.noneEnabled:
            self.addItem(self.noneDisplay, "")
        for node in self._scene.GetNodes():
            fits = (
                any(map(node.IsA, self.nodeTypes)) if self.showChildNodeTypes else node.GetClassName() in self.nodeTypes
            )
            is_hidden = node.GetHideFromEditors() or node.GetID() in self._filter.hidden or node in self._leaving
            if fits and not is_hidden:
                self.addItem(node.GetName(), node.GetID())
        found = self.findData(before)
        self.setCurrentIndex(found if found >= 0 else min(max(row, 0), self.count() - 1))
        self.blockSignals(was_blocked)
        if self.currentNodeID != before:
            self.currentNodeChanged.emit(self.currentNode())


class CheckableNodeComboBox(NodeComboBox):
    """Like the real one, it lists ticked nodes in the scene's order, and reports a deleted one at the next change."""

    checkedNodesChanged = QtCore.Signal()

    def __init__(self):
        super().__init__()
        self.stored.update(addEnabled=False, removeEnabled=False)
        self._checked, self._lostOne = [], False

    def checkedNodes(self):
        return tuple(node for node in self.listed() if node in self._checked)  # PythonQt gives a QList as a tuple

    def check(self, node):
        self._change([*self.checkedNodes(), node])

    def uncheck(self, node):
        self._change([each for each in self.checkedNodes() if each is not node])

    def _change(self, wanted):
        before, self._checked = self._checked, [node for node in self.listed() if node in wanted]
        self._paint()
        if self._checked != before or self._lostOne:
            self._lostOne = False
            self.checkedNodesChanged.emit()

    def _list(self, *_):
        super()._list()
        left = list(self.checkedNodes())
        if left == self._checked:
            self._change(left)
        else:
            self._checked, self._lostOne = left, True
            self._paint()

    def _paint(self):
        was_blocked = self.blockSignals(True)
        self.setPlaceholderText(", ".join(node.GetName() for node in self._checked) or "None")
        self.setCurrentIndex(-1)
        self.blockSignals(was_blocked)
