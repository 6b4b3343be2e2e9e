import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_configure():
    try:
        from standin.application import install
    except ModuleNotFoundError:
        return  # slicer-core has no build for this Python; the fixtures below skip their tests
    install()


@pytest.fixture
def slicer_app(tmp_path):
    """A new, real MRML scene as slicer.mrmlScene."""
    pytest.importorskip("slicer")
    from standin.application import start_scene
    from standin.pythonqt import slot_errors

    slot_errors.clear()
    application = start_scene(tmp_path / "cache")
    yield application
    application.scene.Clear()
    if slot_errors:
        raise slot_errors[0]


@pytest.fixture
def views(slicer_app):
    """Slicer's real 3D and slice views of that scene."""
    from standin.opengl import can_render
    from standin.views import Views

    if not can_render():
        pytest.skip("there is no OpenGL library to draw with")
    views = Views(slicer_app.application)
    yield views
    views.close()


@pytest.fixture
def open_panel(slicer_app):
    """Opens a module's panel by name."""
    from standin.driver import Panel

    panels = []

    def opened(name):
        panels.append(Panel(name))
        return panels[-1]

    yield opened
    for panel in panels:
        panel.close()
