"""Each module's panel beside the views, its sample's thumbnail, and the README's animation."""

import slicer
from PIL import Image, ImageQt
from PySide6.QtTest import QTest

from cardiotrack.trackers.catalogue import TRACKERS
from manual.stage import SCREENSHOTS, captioned, side_by_side, square, stage
from standin.driver import PROJECT

PANEL_WIDTH, VIEWS_WIDTH, HEIGHT = 480, 800, 720
THUMBNAIL, TILE, STEPS, STEP_MS = 160, 200, 20, 80
SHOWN = {  # the frame of the still picture, and the slice view that shows most
    "aorta": (8, "Yellow"),
    "echo": (8, "Green"),
    "catheter": (55, "Red"),
    "myocardium": (9, "Red"),
    "biventricle": (7, "Green"),
}


def draw_all():
    tiles = [_draw_module(tracker, *SHOWN[command]) for command, tracker in TRACKERS.items()]
    frames = [side_by_side(row) for row in zip(*tiles, strict=True)]
    palette = side_by_side(frames).quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(SCREENSHOTS / "Playing.gif", save_all=True, append_images=rest, duration=STEP_MS, loop=0)


def _draw_module(tracker, frame, name):
    """Returns its tile of the animation, at each step."""
    with stage(tracker.module, (VIEWS_WIDTH, HEIGHT)) as (panel, views):
        panel.click("sampleButton")
        browser = panel.apply().browser
        browser.SetSelectedItemNumber(frame)
        whole = side_by_side([_photograph(panel), Image.fromarray(views.picture())])
        whole.save(SCREENSHOTS / f"{tracker.module}.png", optimize=True)
        for legend in slicer.util.getNodesByClass("vtkMRMLColorLegendDisplayNode"):
            legend.SetVisibility(False)
        for points in slicer.util.getNodesByClass("vtkMRMLMarkupsNode"):
            points.SetDisplayVisibility(False)
        views[name].resize(300, 300)
        panel.click("showButton")
        square(views[name], THUMBNAIL).save(PROJECT / f"CardioTrackCore/Resources/Icons/{tracker.module}Sample.png")
        tiles = []
        for step in range(STEPS):
            browser.SetSelectedItemNumber(step * browser.GetNumberOfItems() // STEPS)
            tiles.append(captioned(square(views[name], TILE), tracker.command))
        return tiles


def _photograph(panel):
    """Its top, as Slicer's scrolling panel would show it."""
    panel.settle()
    panel.window.resize(PANEL_WIDTH, max(panel.window.heightForWidth(PANEL_WIDTH), HEIGHT))
    QTest.qWait(100)
    return ImageQt.fromqpixmap(panel.window.grab()).convert("RGB").crop((0, 0, panel.window.width(), HEIGHT))
