"""Where to click. The points are placed with the panel's own buttons, by clicks in the views."""

from dataclasses import replace

from PIL import Image

from cardiotrack.scene.inputs import add_inputs
from cardiotrack.simulation import CinePhantom
from cardiotrack.trackers.catheter import CATHETER
from cardiotrack.trackers.echo import ECHO
from cardiotrack.trackers.myocardium import MYOCARDIUM
from manual.stage import SCREENSHOTS, captioned, side_by_side, stage
from support.echo import apical

SIZE = (860, 420)


def draw_all():
    _landmarks().save(SCREENSHOTS / "ClickLandmarks.png", optimize=True)
    _insertion().save(SCREENSHOTS / "ClickInsertion.png", optimize=True)
    _entry().save(SCREENSHOTS / "ClickEntry.png", optimize=True)


def _picture(view, node, text_scale=3.4):
    node.GetDisplayNode().SetTextScale(text_scale)
    node.GetDisplayNode().SetSelectedColor(1, 0.92, 0.1)
    node.GetDisplayNode().SetActiveComponent(0, -1)  # as when the mouse has moved on
    return Image.fromarray(view.picture())


def _landmarks():
    _, inputs, truth = apical(pixel_size=0.4)
    with stage(ECHO.module, SIZE) as (panel, views):
        panel.choose(images=add_inputs(ECHO, replace(inputs, landmarks=None), "Cine")["images"])
        panel.click("landmarksOptional")
        panel.click_in(views["Red"], *(marker.position for marker in inputs.landmarks), truth[0, -1])
        return _picture(views["Red"], panel["landmarks"].currentNode(), 2.5)


def _insertion():
    phantom = CinePhantom()
    grid = phantom.slice_grid("mid")
    with stage(MYOCARDIUM.module, SIZE) as (panel, views):
        panel.choose(**add_inputs(MYOCARDIUM, MYOCARDIUM.inputs(phantom.cine(grid)), "Cine"))
        panel.click("insertionPlace")
        panel.click_in(views["Red"], phantom.insertion(grid))
        return _picture(views["Red"], panel["insertion"].currentNode())


def _entry():
    with stage(CATHETER.module, (1080, 840)) as (panel, views):
        panel.click("sampleButton")
        panel.click("entryPlace")
        panel.click_in(views["Green"], *(marker.position for marker in CATHETER.sample().entry))
        views["1"].resize(360, 420)
        pictures = {name: _picture(views[name], panel["entry"].currentNode()) for name in ("Green", "1")}
        return side_by_side([captioned(pictures["Green"], "Green view"), captioned(pictures["1"], "3D view")])
