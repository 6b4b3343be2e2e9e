"""The inside of the panel that all modules share."""

import logging
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import qt
import slicer
from slicer.i18n import tr as _
from slicer.util import VTKObservationMixin
from vtkmodules.util.misc import calldata_type
from vtkmodules.vtkCommonCore import VTK_OBJECT

from cardiotrack.base.errors import InputError
from cardiotrack.base.steps import Progress
from cardiotrack.declarations.tracker import Input
from cardiotrack.panel.clicking import Action, Clicking
from cardiotrack.panel.dialogs import askForNewFolder
from cardiotrack.panel.fields import Widget, button, textLabel
from cardiotrack.panel.form import TrackerForm
from cardiotrack.panel.manual import manualWindow
from cardiotrack.panel.messages import for_panel
from cardiotrack.panel.outcome import Outcome, ResultActions
from cardiotrack.panel.stepper import Stepper
from cardiotrack.panel.timers import singleShot
from cardiotrack.panel.watching import Watch
from cardiotrack.panel.words import translated
from cardiotrack.scene.calibration import calibrate_inputs
from cardiotrack.scene.logic import TrackerLogic
from cardiotrack.scene.nodes import Node, in_scene
from cardiotrack.scene.parameters import Parameters
from cardiotrack.scene.results import SceneResult
from cardiotrack.scene.segmentations import TINT_OPACITY
from cardiotrack.scene.ultrasound import PRESS_CALIBRATE
from cardiotrack.scene.views.showing import Scan, go_to_frame, show_result, show_sample, show_scan

_SETTLE_MS = 150  # after a change in the scene, so that a drag or a brush stroke is checked once


class PanelBody(VTKObservationMixin):
    """Fills a module's panel and works it. All of it follows from the declarations of the logic's tracker."""

    def __init__(self, logic: TrackerLogic, parent: Widget, layout: Widget) -> None:
        VTKObservationMixin.__init__(self)
        self.logic = logic
        self.parent = parent
        self.layout = layout
        self._parameters = Parameters(self.logic.tracker)
        self._stepper = Stepper(self._onProgress, self._onDone, self._onError)
        self._clicking = Clicking(self.logic, self._onClicking)
        self._watch = Watch(self.logic, self._onNodeChanged)
        self._notice, self._isShown = "", True
        self._opened: SceneResult | None = None
        self._manual: Widget = None
        self._timer = singleShot(self.refresh)
        self._addWidgets()

        scene = slicer.mrmlScene
        self.addObserver(scene, scene.StartCloseEvent, self._onSceneClosing)
        self.addObserver(scene, scene.StartBatchProcessEvent, self._onSceneBusy)
        self.addObserver(scene, scene.NodeAddedEvent, self._onNodeChanged)
        self.addObserver(scene, scene.NodeAboutToBeRemovedEvent, self._onNodeLeaving)
        for event in (scene.EndBatchProcessEvent, scene.NodeRemovedEvent):
            self.addObserver(scene, event, self._onSceneChanged)
        self.refresh()

    def enter(self) -> None:
        """Follow the scene again."""
        self._isShown = True
        self.refresh()

    def exit(self) -> None:
        """Stop checking the inputs while the panel is hidden. A run goes on."""
        self._isShown = False

    def cleanup(self) -> None:
        """Stop the run, and let go of the scene."""
        self._stepper.cancel()
        self._form.isListening = False
        self._watch.stop()
        self.removeObservers()
        self._clicking.stop()
        self._timer.stop()

    @property
    def result(self) -> SceneResult | None:
        """The one on show: a folder that was just opened, or else that of the chosen inputs."""
        if self._opened and in_scene(self._opened.browser) and self._opened.sequences:
            return self._opened
        return self.logic.resultFor(self._parameters.inputs)

    def refresh(self) -> None:
        """Bring every widget up to date with the scene."""
        if slicer.mrmlScene.IsBatchProcessing():
            return
        result, isRunning = self.result, self._stepper.isRunning
        self._form.refresh(enabled=not isRunning)
        self._outcome.refresh(result)
        self._sampleButton.setEnabled(not isRunning)
        self._openButton.setEnabled(not isRunning)
        self._progressBar.setVisible(isRunning)
        self._cancelButton.setVisible(isRunning)
        obstacle = "" if isRunning else self._obstacle()
        self._applyButton.setEnabled(not isRunning and not obstacle)
        self._calibrateButton.setVisible(PRESS_CALIBRATE in obstacle)
        if not isRunning:
            status = self._notice or obstacle if self._opened else obstacle or self._notice
            self._status.setText(self._clicking.prompt or status)
        self._watch.renew(result)

    def onLoadSample(self) -> None:
        """Simulate a scan and choose it."""
        self._opened = None
        with self._reporting(""):
            self._clicking.stop()
            show_sample(Scan(self.logic.tracker, self.logic.loadSample()))

    def onApply(self) -> None:
        """Start a run."""
        self._clicking.stop()
        self._stepper.start(self.logic.steps(self._parameters.inputs, self._parameters.settings))
        self._onProgress(Progress(0, "Starting"))
        self.refresh()

    def onOpenResult(self) -> None:
        """Ask for a result folder, and show it."""
        if folder := qt.QFileDialog.getExistingDirectory(self.parent, _("Open a result folder")):
            with self._reporting(_("Opened. Press play in the sequence toolbar.")):
                self._opened = self.logic.loadResult(folder)
                self.logic.showResult(self._opened)

    def onShowResult(self) -> None:
        """Frame the views on the result."""
        if result := self.result:
            with self._reporting(""):
                self.logic.showResult(result)

    def onSaveResult(self) -> None:
        """Ask for a folder, and write the result into a new one there, or into it if it is empty."""
        if (result := self.result) and (
            folder := askForNewFolder(self.parent, _("Save the result in"), result.tracker)
        ):
            with self._reporting(_("Saved in {folder}; open report.html there.").format(folder=folder)):
                self.logic.saveResult(result, folder)

    def onMakeSegmentation(self) -> None:
        """Add the result's surfaces as a segmentation sequence."""
        if result := self.result:
            with self._reporting(_("The segmentation sequence has been added.")):
                result.toSegmentation()

    def onMakeLabels(self) -> None:
        """Add the result's ventricles as a label-map sequence. One from a folder takes the chosen images' grid."""
        if result := self.result:
            with self._reporting(_("The label-map sequence has been added.")):
                labels = result.toLabels(None if result.grids else self.logic.imagesAmong(self._parameters.inputs))
                slicer.util.setSliceViewerLayers(label=labels, labelOpacity=TINT_OPACITY)

    def onColouring(self, array: str) -> None:
        """Colour this result, and later ones, by an array."""
        self._parameters.set_colouring(array)
        if result := self.result:
            result.colourBy(array)

    def onGoToFrame(self, images: str, frame: int) -> None:
        """Stop on a frame that a warning names, of the result or of the images of that input."""
        if (result := self.result) is None:
            return
        nodes = self._parameters.inputs
        scan = self.logic.scanOf(result, nodes)
        canCorrect = scan is not None and "corrections" in nodes
        notice = _("Frame {frame}. If the border is wrong, press Draw or Place, then Apply.") if canCorrect else ""
        with self._reporting(notice.format(frame=frame)):
            self._clicking.stop()
            if not images:
                show_result(result, scan, keep_framing=True)
                go_to_frame(result.browser, frame)
            elif scan:
                show_scan(Scan(self.logic.tracker, nodes, images))
                go_to_frame(self.logic.browserOf(nodes, images), frame)

    def onCalibrate(self) -> None:
        """Set the spacing of the chosen 2D cines."""
        with self._reporting(_("The cine now has its pixel size.")):
            calibrate_inputs(self.logic.tracker, self._parameters.inputs, self._parameters.settings.reading)

    def onCancel(self) -> None:
        """Stop the run."""
        self._stepper.cancel()
        self._finish(_("Cancelled."))

    def onManual(self) -> None:
        """Open the module's page of the manual."""
        if self._manual is not None:
            self._manual.deleteLater()
        self._manual = manualWindow(self.logic.tracker.command, self.parent)
        self._manual.show()

    def _addWidgets(self) -> None:
        self._sampleButton = button("sampleButton", _("Load sample"), _("Simulate a scan to try."), self.onLoadSample)
        self._openButton = button("openButton", _("Open result..."), _("Load a result folder."), self.onOpenResult)
        row = qt.QHBoxLayout()
        row.addWidget(self._sampleButton)
        row.addWidget(self._openButton)
        row.addWidget(button("manualButton", _("Manual"), _("Open this module's page."), self.onManual))
        self.layout.addLayout(row)
        self._form = TrackerForm(self.layout, self.logic.tracker, self._onEdit, self._onPlace)
        self._applyButton = button(
            "applyButton", _("Apply"), _("Track, replacing this scan's last result."), self.onApply
        )
        self._cancelButton = button(
            "cancelButton", _("Cancel"), _("Stop, and leave the scene as it is."), self.onCancel
        )
        self._calibrateButton = button(
            "calibrateButton",
            _("Calibrate"),
            _("Give the cine its pixel size; markups stay on their pixels."),
            self.onCalibrate,
        )
        self._progressBar = qt.QProgressBar()
        self._progressBar.setObjectName("progressBar")
        self._status = textLabel("statusLabel", qt.Qt.PlainText)
        for widget in (self._applyButton, self._progressBar, self._cancelButton, self._status, self._calibrateButton):
            self.layout.addWidget(widget)
        self._outcome = Outcome(
            self.layout,
            ResultActions(
                self.onShowResult,
                self.onSaveResult,
                self.onMakeSegmentation,
                self.onMakeLabels,
                self.onColouring,
                self.onGoToFrame,
            ),
        )
        self.layout.addStretch(1)

    def _obstacle(self) -> str:
        try:
            self.logic.check(self._parameters.inputs, self._parameters.settings)
        except InputError as error:
            return for_panel(error, self.logic.tracker)
        except Exception:
            # A dialog here would open at every change in the scene. Apply meets the same failure, and shows one.
            logging.exception("%s could not check its inputs", self.logic.tracker.module)
        return ""

    @contextmanager
    def _reporting(self, success: str) -> Iterator[None]:
        try:
            with slicer.util.WaitCursor():
                yield
        except Exception as error:
            self._onError(error)
        else:
            self._finish(success)

    def _finish(self, notice: str) -> None:
        self._notice = notice
        self.refresh()
        if notice and not self._stepper.isRunning:
            self._status.setText(notice)

    def _onEdit(self) -> None:
        self._opened = None
        self._finish("")

    def _onPlace(self, declared: Input, action: Action) -> None:
        self._opened = None
        with self._reporting(""):
            self._clicking.start(declared, action)

    def _onClicking(self, notice: str) -> None:
        if prompt := self._clicking.prompt:
            self._status.setText(prompt)
        else:
            self._finish(notice)

    def _onProgress(self, progress: Progress) -> None:
        self._progressBar.setValue(round(100 * progress.fraction))
        self._status.setText(translated(progress.activity))

    def _onDone(self, result: SceneResult) -> None:
        self._opened = None
        with self._reporting(_("Done. Press play in the sequence toolbar.")):
            show_result(result, self.logic.scanOf(result, self._parameters.inputs), keep_framing=True)

    def _onError(self, error: Exception) -> None:
        if isinstance(error, InputError):
            self._finish(for_panel(error, self.logic.tracker))
            return
        details = "".join(traceback.format_exception(error))
        logging.error("%s failed\n%s", self.logic.tracker.module, details)
        message = _("CardioTrack failed unexpectedly: {error}").format(error=repr(error))
        self._finish(message)
        slicer.util.errorDisplay(message, detailedText=details, textFormat=qt.Qt.PlainText)

    def _onSceneClosing(self, *_arguments: Any) -> None:
        self._stepper.cancel()
        self._clicking.forget()
        self._notice, self._opened = "", None
        self._watch.stop()

    def _onSceneBusy(self, *_arguments: Any) -> None:
        self._form.isListening = False

    @calldata_type(VTK_OBJECT)  # type: ignore[untyped-decorator]
    def _onNodeLeaving(self, _scene: Any, _event: str, node: Node) -> None:
        self._form.release(node)

    def _onSceneChanged(self, *_arguments: Any) -> None:
        self._timer.start(0)

    def _onNodeChanged(self, *_arguments: Any) -> None:
        if self._isShown:
            self._timer.start(_SETTLE_MS)
