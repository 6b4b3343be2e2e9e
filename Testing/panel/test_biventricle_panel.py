import numpy as np

from cardiotrack import track_biventricle
from cardiotrack.scene.inputs import add_inputs
from cardiotrack.trackers.biventricle import BIVENTRICLE
from support.biventricle import beating
from support.scene import add_markups, played


def test_slices_that_each_lie_differently_and_a_target(open_panel):
    phantom, inputs = beating(view="changing", frames=6)
    panel = open_panel("BiventricularTracking")
    target = add_markups("Fiducial", {"<b>scar</b>": phantom.heart(phantom.states)[0, 500]})
    panel.choose(**add_inputs(BIVENTRICLE, inputs, "Heart"), targets=target)
    result, expected = panel.apply(), track_biventricle(**vars(inputs))
    for name, structure in expected.structures.items():
        assert np.abs(played(result, name) - structure.points).mean() < 0.3
    assert result.measurements.GetColumnIndex("x_lps_mm: <b>scar</b>") > 0
    assert "Model estimated EDV" in panel["summaryLabel"].text()
