"""Works a panel as a user would."""

import importlib.util
import time
from pathlib import Path

import slicer
from PySide6 import QtCore, QtGui, QtWidgets
from PySide6.QtTest import QTest

from standin.pythonqt import Strict
from standin.widgets import CheckableNodeComboBox, NodeComboBox

PROJECT = Path(__file__).parents[2]


def load_module(name, folder=None):
    """Execute a Slicer module's file, from the source tree unless a folder is given."""
    spec = importlib.util.spec_from_file_location(name, (folder or PROJECT / name) / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class Panel:
    """`panel["applyButton"]` is the real Qt widget of that name."""

    def __init__(self, name, folder=None):
        self.window = QtWidgets.QWidget()
        QtWidgets.QVBoxLayout(self.window)
        self.widget = getattr(load_module(name, folder), f"{name}Widget")(Strict(self.window))
        self.widget.setup()
        self.widget.enter()
        self.window.resize(520, 400)
        self.window.show()

    def __getitem__(self, name):
        found = self.window.findChild(QtWidgets.QWidget, name)
        assert found is not None, name
        return found

    @property
    def status(self):
        return self["statusLabel"].text()

    @property
    def result(self):
        return self.widget.result

    def click(self, name):
        assert self[name].isEnabled(), self.status
        assert self[name].isVisible()
        QTest.mouseClick(self[name], QtCore.Qt.LeftButton)

    def choose(self, **nodes):
        self.settle()
        for name, node in nodes.items():
            if isinstance(self[name], CheckableNodeComboBox):
                self._tick(name, node if isinstance(node, list) else [node] if node else [])
            else:
                self[name].setCurrentNodeID(node.GetID() if node else "")
                assert self[name].currentNode() is node, f"{name} does not offer that node"

    def _tick(self, name, nodes):
        for node in self[name].checkedNodes():
            self[name].uncheck(node)
        for node in nodes:
            self[name].check(node)
        assert set(self[name].checkedNodes()) == set(nodes), f"{name} does not offer those nodes"

    def click_in(self, view, *points, button="Left"):
        """Real clicks at RAS points in a view."""
        for point in points:
            view.click(point, button)
            self.settle()

    def place(self, points):
        """What clicks at exactly these RAS points do in place mode, for tests that have no views."""
        selection = slicer.app.applicationLogic().GetSelectionNode()
        node = slicer.mrmlScene.GetNodeByID(selection.GetActivePlaceNodeID())
        for point in points:
            if node.GetNumberOfUndefinedControlPoints():
                node.SetNthControlPointPosition(node.GetNumberOfDefinedControlPoints(), point)
            else:
                node.AddControlPoint(list(point))
        self.settle()

    def text(self, name):
        """A label's text as it is read."""
        return QtGui.QTextDocumentFragment.fromHtml(self[name].text()).toPlainText()

    def settle(self):
        """Let the run and any delayed refresh finish."""
        deadline = time.monotonic() + 600
        body = self.widget.body
        while body._stepper.isRunning or body._timer.active or body._clicking._timer.active:
            assert time.monotonic() < deadline, "the panel never came to rest"
            QTest.qWait(1)

    def apply(self):
        self.settle()
        self.click("applyButton")
        self.settle()
        return self.result

    def close(self):
        self.widget.cleanup()
        for selector in self.window.findChildren(NodeComboBox):
            selector.setMRMLScene(None)
        self.window.close()
