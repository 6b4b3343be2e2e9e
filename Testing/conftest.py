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
