"""What Slicer takes for a module's panel. It looks for this class at every start, so the body is imported later."""

from typing import TYPE_CHECKING, Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleWidget

from cardiotrack.scene.logic import TrackerLogic

if TYPE_CHECKING:
    from cardiotrack.panel.body import PanelBody


class TrackerWidget(ScriptedLoadableModuleWidget):
    """A module's Widget class sets `logicClass`. It offers its body's `result`, `onApply` and so on as its own."""

    logicClass: type[TrackerLogic]

    def setup(self) -> None:
        """Build the panel."""
        ScriptedLoadableModuleWidget.setup(self)
        self.logic = self.logicClass()
        self.body = self.bodyClass()(self.logic, self.parent, self.layout)

    def bodyClass(self) -> "type[PanelBody]":
        """A module with buttons of its own returns a subclass."""
        from cardiotrack.panel.body import PanelBody

        return PanelBody

    def enter(self) -> None:
        """Called when the user opens the module."""
        self.body.enter()

    def exit(self) -> None:
        """Called when the user leaves the module."""
        self.body.exit()

    def cleanup(self) -> None:
        """Called before the module is unloaded."""
        self.body.cleanup()

    def __getattr__(self, name: str) -> Any:
        if "body" not in vars(self):  # Slicer asks for optional methods before it calls setup()
            raise AttributeError(name)
        return getattr(self.body, name)
