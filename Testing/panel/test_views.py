"""What Slicer's own views draw after Load sample, Apply and Open result."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6 import QtWidgets
from scipy.spatial.transform import Rotation

from cardiotrack import write_result
from cardiotrack.scene.colours import Scale
from cardiotrack.scene.inputs import add_inputs
from cardiotrack.scene.parameters import Parameters
from cardiotrack.scene.sequences import add_sequence
from cardiotrack.scene.texts import add_text
from cardiotrack.trackers import biventricle
from cardiotrack.trackers.catalogue import TRACKERS
from support import egg
from support.cases import case, moved, tracked
from support.echo import apical
from support.pictures import coloured, drawn, legends, share_covered, spread, without_legends
from support.scene import reopen, slicer

TURN, FAR = Rotation.from_rotvec([0.3, -0.2, 0.25]).as_matrix(), np.array([400.0, -300.0, 900.0])
FOUR_UP, WITH_PLOT, SIDE_BY_SIDE = 3, 36, 29


@pytest.fixture
def scan(views, open_panel):
    """A panel with a small scan chosen, far from the origin. Its surfaces are opaque, as Slicer loads them."""

    def opened(command, inputs=None):
        tracker, panel = TRACKERS[command], open_panel(TRACKERS[command].module)
        turn = np.eye(3) if command in ("aorta", "myocardium") else TURN  # add_inputs would not turn their velocities
        nodes = add_inputs(tracker, moved(inputs or case(command), turn, FAR), "Scan")
        for node in nodes.values():
            if node.IsA("vtkMRMLModelNode"):
                node.GetDisplayNode().SetOpacity(1)
        for name, value in tracker.sample_settings.items():
            Parameters(tracker).set_value(name, value)
        panel.choose(**nodes)
        return panel

    return opened


@pytest.fixture
def opened(views, open_panel, monkeypatch, tmp_path):
    def panel_of(result):
        panel, folder = open_panel(TRACKERS[result.tracker].module), write_result(result, tmp_path / "result")
        monkeypatch.setattr(QtWidgets.QFileDialog, "getExistingDirectory", lambda *_: str(folder))
        panel.click("openButton")
        return panel

    return panel_of


def far_away(result):
    structures = {name: replace(own, points=own.points @ TURN + FAR) for name, own in result.structures.items()}
    return replace(result, structures=structures)


def framed(result):
    """A vessel's outline may run out of the view."""
    return [model for name, model in result.models.items() if name != "roadmap"]


def points_of(model):
    return slicer.util.arrayFromModelPoints(model)


@pytest.mark.parametrize("command", TRACKERS)
def test_after_apply_the_result_fills_the_views(command, scan, views, slicer_app):
    result = scan(command).apply()
    assert not slicer_app.dialogs
    assert views["PlotView1"].node.GetPlotChartNode() is result.chart
    assert len(views.slices) == (1 if command in ("catheter", "myocardium", "biventricle") else 3)
    for name in ("1", "Red"):
        assert drawn(views[name], *legends()).sum() > 300
    assert all(legend.GetTitleText().endswith(("(mm)", "(%)")) for legend in legends())
    without_legends()
    result.browser.SetSelectedItemNumber(result.browser.GetNumberOfItems() - 1)
    for view in (views["1"], *views.slices):
        assert spread(drawn(view, *framed(result))) > (0.4 if view in (views["1"], views["Red"]) else 0.1)
        assert view is views["1"] or view.layers.GetBackgroundVolumeID() or view.layers.GetLabelVolumeID()


@pytest.mark.parametrize("command", TRACKERS)
def test_a_folder_far_from_the_origin_opens_framed(command, opened, views):
    result = opened(far_away(tracked(command))).result
    without_legends()
    result.browser.SetSelectedItemNumber(result.browser.GetNumberOfItems() - 1)
    for view in (views["1"], *views.slices):
        assert spread(drawn(view, *framed(result))) > 0.1


def test_the_outline_is_bright_on_the_reference_frame_and_lies_on_the_border(scan, views):
    model = scan("echo", apical()[1]).apply().models["lv-endocardium"]
    without_legends()
    picture, outline = views["Red"].picture(), drawn(views["Red"], model)
    assert share_covered(views["Red"], outline, points_of(model)) == 1
    assert (coloured(picture)[outline].all(), picture[outline].max(-1).min() > 240) == (True, True)
    assert picture[~coloured(picture)].std() > 20  # the image is under it


@pytest.mark.parametrize("scale", Scale)
def test_no_colour_of_a_scale_is_dark_or_near_a_grey(scale):
    stops = np.array(scale.value)
    colours = stops if scale is Scale.SEGMENTS else np.linspace(stops[:-1], stops[1:], 30).reshape(-1, 3)
    assert colours.max(1).min() >= 200
    assert np.ptp(colours, axis=1).min() >= 50


def test_strain_diverges_from_zero_and_nothing_covers_it(opened, views):
    result = opened(tracked("myocardium")).result
    without_legends()
    result.browser.SetSelectedItemNumber(5)
    low, high = result.models["myocardium"].GetDisplayNode().GetScalarRange()
    assert low == -high < -15
    wall = tracked("myocardium").structures["myocardium"]
    middles, strain = wall.points[5][wall.cells].mean(1), wall.cell_data["CircumferentialStrain"][5]
    for view in (views["1"], views["Red"]):
        colours = view.picture()[tuple(view.pixels_of(middles))].astype(int)
        assert coloured(colours).all()
        # The shorter, the bluer. Blue less red would not tell cyan, at half the scale, from the blue at its end.
        assert np.corrcoef(colours[:, 2] - colours[:, 1], strain)[0, 1] < -0.9


def test_each_slice_of_a_stack_shows_its_own_ring(opened, views):
    one = tracked("myocardium")
    ring, count = one.structures["myocardium"], one.structures["myocardium"].points.shape[1]
    normal = np.linalg.svd(ring.points[0] - ring.points[0].mean(0))[2][2]
    centre = ring.points[0].mean(0)
    rings = [centre + size * (ring.points - centre) + height * normal for size, height in ((1, 0), (0.5, 10))]
    stack = replace(
        ring,
        points=np.hstack(rings),
        cells=np.vstack([ring.cells, ring.cells + count]),
        point_data={name: np.hstack([own, own]) for name, own in ring.point_data.items()},
        cell_data={name: np.hstack([own, own]) for name, own in ring.cell_data.items()},
    )
    opened(replace(one, structures={"myocardium": stack}))
    without_legends()
    for height, expected in ((0, [1, 0]), (4, [1, 0]), (10, [0, 1]), (20, [0, 0])):
        views["Red"].node.JumpSliceByOffsetting(*centre + height * normal)
        mask = coloured(views["Red"].picture())
        assert [share_covered(views["Red"], mask, own[0]) for own in rings] == expected


@pytest.mark.parametrize(("command", "name"), [("aorta", "aorta"), ("catheter", "catheter")])
def test_an_opaque_input_surface_does_not_hide_the_result(command, name, scan, views):
    result = scan(command).apply()
    without_legends()
    result.browser.SetSelectedItemNumber(0 if command == "aorta" else 13)
    mask = drawn(views["1"], *result.models.values())
    assert share_covered(views["1"], mask, points_of(result.models[name])) > 0.95


def test_the_vessel_is_not_drawn_over_the_x_ray(views, open_panel):
    panel = open_panel("CatheterReconstruction")
    panel.click("sampleButton")
    vessel = panel["vessel"].currentNode()
    views["Red"].node.JumpSliceByOffsetting(*points_of(vessel).mean(0))
    assert (drawn(views["Red"], vessel).any(), drawn(views["1"], vessel).any()) == (False, True)


def test_the_cavity_shows_through_the_epicardium_and_a_new_segmentation(opened, views):
    panel = opened(tracked("biventricle"))
    without_legends()
    cavity = panel.result.models["lv-endocardium"]
    assert share_covered(views["1"], drawn(views["1"], cavity), points_of(cavity)) > 0.7
    before = [view.picture() for view in (views["1"], views["Red"])]
    panel.click("segmentButton")
    assert np.array_equal(views["1"].picture(), before[0])
    outlines = coloured(before[1])
    assert coloured(views["Red"].picture())[outlines].mean() > 0.95
    assert (views["Red"].picture() != before[1]).any()


def test_a_layout_that_the_user_chose_stays(scan, views):
    panel = scan("aorta")
    views.layout.SetViewArrangement(SIDE_BY_SIDE)
    model = panel.apply().models["aorta"]
    assert views.layout.GetViewArrangement() == SIDE_BY_SIDE
    assert all(drawn(view, model).any() for view in views.slices)
    views.layout.SetViewArrangement(FOUR_UP)
    panel.click("showButton")
    assert views.layout.GetViewArrangement() == WITH_PLOT
    views.layout.SetViewArrangement(FOUR_UP)  # now on purpose
    panel.click("showButton")
    assert views.layout.GetViewArrangement() == FOUR_UP


def test_applying_again_leaves_the_views_and_the_frame_alone(scan, views):
    panel = scan("aorta")
    panel.apply().browser.SetSelectedItemNumber(4)
    views["1"].logic.GetCameraNode().GetCamera().Azimuth(50)
    views["Red"].node.SetSliceOffset(views["Red"].node.GetSliceOffset() + 6)
    panel["surface"].currentNode().SetDisplayVisibility(True)
    before = views.picture()
    panel.apply()
    assert (views.picture() != before).any(-1).mean() < 0.001


def test_applying_again_keeps_the_views_that_the_user_chose_for_a_model(scan, views):
    panel = scan("catheter")
    models = [panel["vessel"].currentNode(), *panel.apply().models.values()]
    for model in models:
        model.GetDisplayNode().SetViewNodeIDs([views["1"].node.GetID()])
    panel.apply()
    assert {model.GetDisplayNode().GetViewNodeIDs() for model in models} == {(views["1"].node.GetID(),)}


def test_a_sample_hides_what_came_before_and_that_comes_back(scan, views, open_panel):
    first = scan("aorta")
    result = first.apply()
    before = views.picture()
    for view in views.slices:
        view.layers.SetForegroundVolumeID(first["velocity"].currentNode().GetID())
        view.layers.SetForegroundOpacity(0.5)
    open_panel("LVSmoothing").click("sampleButton")
    second = open_panel("MyocardiumTracking")
    second.click("sampleButton")
    assert [view.node.GetName() for view in views.slices] == ["Red"]
    picture = views["Red"].picture()
    assert not coloured(picture).any()
    assert picture.any(-1).mean() > 0.6
    shown = slicer.util.getNodesByClass("vtkMRMLMarkupsNode")
    assert not any(node.GetDisplayNode().GetVisibility() for node in [*shown, *result.models.values()])
    for layers in slicer.util.getNodesByClass("vtkMRMLSliceCompositeNode"):
        assert (layers.GetForegroundVolumeID(), layers.GetLabelVolumeID()) == (None, None)
        assert (layers.GetBackgroundVolumeID() is not None) == (layers.GetLayoutName() == "Red")
    first.click("showButton")
    assert (views.picture() != before).any(-1).mean() < 0.01


def test_a_saved_scene_opens_to_the_same_colours(scan, views, tmp_path):
    panel = scan("myocardium")
    panel.apply().browser.SetSelectedItemNumber(5)
    before = [views[name].picture().astype(int) for name in ("1", "Red")]
    reopen(tmp_path / "scene.mrb")
    views["Red"].node.Modified()  # Slicer's views catch up with a loaded scene at their next change
    views["1"].logic.GetCameraNode().ResetClippingRange()
    for name, picture in zip(("1", "Red"), before, strict=True):
        assert (np.abs(views[name].picture() - picture).max(-1) > 12).mean() < 0.02


def test_a_studys_views_show_a_direction_each_and_play_together(views, open_panel, monkeypatch):
    monkeypatch.setattr(biventricle, "BIVENTRICLE", egg.egg_tracker(biventricle.BIVENTRICLE))
    panel, study = open_panel("BiventricularTracking"), egg.study()
    browsers = [slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSequenceBrowserNode") for _ in study.cines]
    cines = [add_sequence(*item, browser) for item, browser in zip(study.cines.items(), browsers, strict=True)]
    panel.choose(initial=add_text("Contours", "structure,x,y,z\nlv-endocardium,0,0,0\n"), images=cines)
    result = panel.apply()
    assert [view.layers.GetBackgroundVolumeID() for view in views.slices] == [cine.GetID() for cine in cines]
    without_legends()
    for view in views.slices:
        picture = view.picture()
        assert coloured(picture).any()
        assert (picture.any(-1) & ~coloured(picture)).mean() > 0.1
    result.browser.SetSelectedItemNumber(result.browser.GetNumberOfItems() // 2)
    assert [each.GetSelectedItemNumber() for each in browsers] == [each.GetNumberOfItems() // 2 for each in browsers]
