"""Several sequences as one study, with a tracker that returns the exact result."""

import numpy as np
import pytest
from PySide6 import QtWidgets

from cardiotrack import InputError, LabelMap, LabelSequence, write_result
from cardiotrack.scene.labels import add_labels, read_labels
from cardiotrack.scene.parameters import Parameters
from cardiotrack.scene.sequences import add_sequence, add_volumes, read_sequence
from cardiotrack.scene.study import add_study, read_study
from cardiotrack.scene.tables import table_rows
from cardiotrack.scene.texts import add_text
from cardiotrack.trackers import biventricle
from support.egg import cine, egg_tracker, exact_result, inside, long_axis, short_axis, study, summary
from support.scene import node_ids, played, reopen, slicer


@pytest.fixture
def panel(open_panel, monkeypatch):
    monkeypatch.setattr(biventricle, "BIVENTRICLE", egg_tracker(biventricle.BIVENTRICLE))
    return open_panel("BiventricularTracking")


@pytest.fixture
def initial(slicer_app):
    return add_text("Contours", "structure,x,y,z\nlv-endocardium,0,0,0\n")


def browser():
    return slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSequenceBrowserNode")


def sequence_of(proxy):
    return slicer.modules.sequences.logic().GetFirstBrowserNodeForProxyNode(proxy).GetSequenceNode(proxy)


def mixed(cines, has_triggers=True):
    """All their frames in one sequence, shuffled, as Slicer's image-sequence import stores a series."""
    frames = [(frame, own.grid, time) for own in cines for frame, time in zip(own.frames, own.times, strict=True)]
    frames = [frames[n] for n in np.random.default_rng(0).permutation(len(frames))]
    volume = slicer.vtkMRMLScalarVolumeNode()
    proxy = add_volumes("Series", volume, [each[:2] for each in frames], np.arange(len(frames)) + 1, browser())
    sequence = sequence_of(proxy)
    sequence.SetIndexName("instance number")
    sequence.SetIndexUnit("")
    for number, (*_, time) in enumerate(frames if has_triggers else []):
        sequence.GetNthDataNode(number).SetAttribute("DICOM.triggerTime", f"{1000 * time:.3f}")
    return proxy


def assert_same_cines(found, expected):
    for own, other in zip(found, expected, strict=True):
        assert own.grid.matches(other.grid)
        np.testing.assert_array_equal(own.frames, other.frames)
        np.testing.assert_allclose(own.times, other.times, atol=1e-6)


def assert_labels_the_cavity(proxy, grids):
    maps = read_labels(proxy).maps
    for frame, (own, grid) in enumerate(zip(maps, grids, strict=True)):
        assert own.grid.matches(grid)
        found, true = own.values == 1, inside(grid.centres(), frame / len(maps))
        assert (found != true).sum() <= 0.03 * true.sum()


def test_the_samples_cines_play_in_step_and_keep_their_own_times(panel):
    panel.click("sampleButton")
    proxies = panel["images"].checkedNodes()
    result = panel.apply()
    assert result.browser.GetProxyNode(result.browser.GetMasterSequenceNode()) is proxies[0]
    for frame in range(10):
        result.browser.SetSelectedItemNumber(frame)
        for proxy, own in zip(proxies, study().cines.values(), strict=True):
            np.testing.assert_array_equal(slicer.util.arrayFromVolume(proxy).T, own.frames[frame * len(own) // 10])
    assert_same_cines(read_study(proxies).cines.values(), study().cines.values())


def test_the_choice_the_times_and_the_summary_survive_a_saved_scene(panel, tmp_path):
    panel.click("sampleButton")
    panel.apply()
    reopen(tmp_path / "scene.mrb")
    panel.settle()
    assert_same_cines(read_study(panel["images"].checkedNodes()).cines.values(), study().cines.values())
    for found, expected in zip(table_rows(panel.result.summary), summary(), strict=True):
        assert found == pytest.approx(expected, nan_ok=True)
    text = panel["summaryLabel"].text()
    assert (text.count("<table"), "Inferred (RV): EDV, ESV." in text, "Model estimated" in text) == (2, True, False)
    assert_labels_the_cavity(panel.result.toLabels(), [short_axis()] * 10)
    page = (panel.widget.logic.saveResult(panel.result, tmp_path / "saved") / "report.html").read_text("utf-8")
    assert page.count("<image ") == 5 * 10


def test_images_stand_next_to_the_initial_shape(panel):
    panel.settle()
    assert sorted(["slices", "images", "initial"], key=lambda name: panel[name].y()) == ["initial", "images", "slices"]


def test_a_series_per_slice_plays_with_its_middle_slice_and_is_labelled_whole(panel, initial):
    view = add_sequence("View", cine(long_axis(5), 7, 1.0), browser())
    slices = [add_sequence("Slice", cine(grid, 6, 0.9), browser()) for grid in short_axis(5, 15).layers()]
    panel.choose(initial=initial)
    Parameters(panel.widget.logic.tracker).set_input("images", [view, *slices, sequence_of(slices[0])])
    result = panel.apply()
    assert result.browser.GetMasterSequenceNode() is sequence_of(slices[2])
    expected = exact_result(np.arange(6)).structures["lv-endocardium"].points
    np.testing.assert_allclose(played(result, "lv-endocardium"), expected, atol=1e-4)
    panel.click("labelsButton")
    (labels,) = slicer.util.getNodesByClass("vtkMRMLLabelMapVolumeNode")
    assert result.browser.GetSequenceNode(labels) is not None
    assert_labels_the_cavity(labels, [short_axis(5, 15)] * 6)


def test_a_deleted_sequence_leaves_the_others_chosen(panel):
    panel.click("sampleButton")
    stack, view, other = panel["images"].checkedNodes()
    slicer.mrmlScene.RemoveNode(sequence_of(view))
    slicer.mrmlScene.RemoveNode(view)
    assert panel.apply() is not None
    assert Parameters(panel.widget.logic.tracker).inputs["images"] == [stack, other]
    assert panel.status.startswith("Done")


def test_the_logic_takes_one_node_or_a_list(panel, initial):
    stack, view, _ = add_study("Study", study(), browser())
    logic = panel.widget.logic
    assert len(logic.run(initial, images=view).toResult().times) == 20
    assert len(logic.run(initial, images=[view, stack]).toResult().times) == 10
    with pytest.raises(InputError, match=r"Images: give a .* not a str"):
        logic.run(initial, images=[stack, "view"])
    with pytest.raises(InputError, match=r"Initial shape: give a .* not a list"):
        logic.run([initial], images=stack)


def test_a_sequence_of_several_slices_is_taken_apart_and_plays_with_one_copy(panel, initial):
    stack, view = cine(short_axis(4, 15), 5, 0.9), cine(long_axis(5), 7, 1.1)
    series = mixed([*(cine(grid, 5, 0.9) for grid in stack.grid.layers()), view])
    assert_same_cines(read_study([series]).cines.values(), [stack, view])
    panel.choose(initial=initial, images=series)
    result = panel.apply()
    assert_same_cines([read_sequence(result.browser.GetMasterSequenceNode())], [stack])
    count = len(node_ids())
    assert (panel.apply().browser, len(node_ids())) == (result.browser, count)


def test_what_is_no_cine_is_refused_by_name(panel, initial):
    labels = LabelSequence([LabelMap(np.ones((60, 70, 1), np.uint8), long_axis(0))] * 2, np.array([0, 0.5]))
    views = [cine(long_axis(angle), 3, 1) for angle in (0, 60)]
    for node, message in [
        (mixed(views, has_triggers=False), "Images 'Series': its frames lie on several slices"),
        (mixed([*views, views[0]]), "are not one beat"),
        (sequence_of(add_labels("Drawn", labels, browser())), "Images 'Drawn': it holds labels"),
    ]:
        panel.choose(initial=initial)
        Parameters(panel.widget.logic.tracker).set_input("images", node)  # the list would not offer it
        panel.settle()
        assert message in panel.status
        assert not panel["applyButton"].isEnabled()


def test_labels_follow_slices_that_move(panel, initial):
    grids = [long_axis(0), long_axis(60), long_axis(0, 80), short_axis(1, 30)]
    slices = LabelSequence([LabelMap(np.ones(grid.shape, np.uint8), grid) for grid in grids], np.arange(4) / 4)
    result = panel.widget.logic.run(initial, add_labels("Slices", slices, browser()))
    assert_labels_the_cavity(result.toLabels(), grids)
    volume = add_sequence("Other", cine(short_axis(), 2, 1), browser())
    assert_labels_the_cavity(result.toLabels(volume), [short_axis()] * 4)


def test_labels_of_an_opened_folder_need_the_images(panel, monkeypatch, tmp_path):
    folder = write_result(exact_result(study().times), tmp_path / "result")
    monkeypatch.setattr(QtWidgets.QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    panel.click("openButton")
    before = node_ids()
    panel.click("labelsButton")
    assert ("Choose them" in panel.status, node_ids()) == (True, before)
    panel.click("sampleButton")
    panel.click("openButton")
    panel.click("labelsButton")
    assert_labels_the_cavity(*slicer.util.getNodesByClass("vtkMRMLLabelMapVolumeNode"), [short_axis()] * 10)
