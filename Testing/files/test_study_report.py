"""The report of a cine study: its slices, its bull's-eyes and its many curves."""

import re
from dataclasses import replace
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from cardiotrack import Grid, ImageSequence, LabelMap, LabelSequence
from cardiotrack.files.report.bullseye import bullseyes
from cardiotrack.files.report.charts import charts
from cardiotrack.files.report.page import report_page
from cardiotrack.imaging.study import CineStudy
from cardiotrack.results.segments import SEGMENT_NAMES
from cardiotrack.results.views import with_views
from support.egg import AXES, BASE, cine, exact_result, inside, long_axis, short_axis, study, summary


def views_of(cines, **changes):
    own = CineStudy(cines)
    return with_views(replace(exact_result(own.times), **changes), SimpleNamespace(images=own)).views


def assert_shows_the_cavity(view, frames, grey=160, least=0.93):
    for place, frame in enumerate(view.frames):
        shown = view.pixels[place] > grey
        true = inside(view.planes[place].centres()[:, :, 0], frame / frames)
        assert 2 * (shown & true).sum() / (shown.sum() + true.sum()) > least


def segments_in(picture):
    return {
        int(group.get("data-segment")): group for group in ElementTree.fromstring(picture).findall("g[@data-segment]")
    }


def test_each_view_shows_its_slice_at_the_results_share_of_the_beat():
    views = views_of(study().cines)
    assert [view.title for view in views] == [
        "Basal: slice 3 of short axis",
        "Mid: slice 5 of short axis",
        "Apical: slice 7 of short axis",
        "Two-chamber",
        "Four-chamber",
    ]
    for view in views:
        assert_shows_the_cavity(view, 10)


def test_the_base_is_found_in_a_stack_that_starts_at_the_apex():
    views = views_of({"stack": cine(short_axis(first=82, step=-10), 4, 1)})
    assert [view.title.partition(":")[0] for view in views] == ["Basal", "Mid", "Apical"]
    assert [(view.planes[0].origin - BASE) @ AXES[2] for view in views] == pytest.approx([22, 42, 62])


def test_only_slices_that_cut_the_heart_are_shown_and_each_direction_comes_first():
    grids = {"a": long_axis(0), "beside": long_axis(20, 60), "b": long_axis(60), "b2": long_axis(60, 8)}
    grids |= {"c": long_axis(100), "d": long_axis(140)}
    assert [view.title for view in views_of({name: cine(grid, 2, 1) for name, grid in grids.items()})] == list("ABCD")


def test_a_slice_that_had_shifted_is_moved_back():
    shift = 8 * AXES[0]
    first, _ = views_of({"mid": cine(short_axis(1, 40), 4, 1, shift)}, slice_shifts={"mid": shift})
    assert first.title == "Mid: mid, moved back by 8.0 mm"
    assert_shows_the_cavity(first, 4)


def test_a_stack_of_labels_is_shown_at_three_levels():
    stack = study().main
    labels = LabelSequence([LabelMap((frame > 100).astype(np.uint8), stack.grid) for frame in stack.frames])
    views = with_views(exact_result(stack.times), SimpleNamespace(slices=labels)).views
    assert [view.title for view in views] == ["Basal: slice 3", "Mid: slice 5", "Apical: slice 7"]
    for view in views:
        assert_shows_the_cavity(view, 10, grey=100)


def test_the_page_of_a_long_noisy_study_stays_small():
    random = np.random.default_rng(0)
    grids = {"stack": short_axis(), **{f"view {angle}": long_axis(angle) for angle in (5, 50, 95, 140)}}
    noise = {name: ImageSequence(random.random((66, *g.shape)), g, np.arange(66) / 66) for name, g in grids.items()}
    views = views_of(noise)
    assert len(views) == 6
    assert len(report_page(replace(exact_result(np.arange(66) / 66), views=views))) < 5e6


def test_a_slice_that_misses_the_heart_is_shown_if_there_is_no_other():
    grid = short_axis(1)
    far = Grid(grid.shape, grid.origin - 50 * AXES[2], grid.axes)
    assert views_of({"far": cine(far, 2, 1)})[0].title == "Far"


def test_the_bullseye_has_the_standard_layout():
    """Clock positions from Cerqueira et al. (2002): anterior at 12, septal at 9, and the base outside."""
    thickness, _ = bullseyes(summary())
    hours = dict(zip(range(1, 17), [12, 10, 8, 6, 4, 2] * 2 + [12, 9, 6, 3], strict=True))
    segments = segments_in(thickness)
    del segments[4]
    places = {n: complex(*(float(own.find("text").get(axis)) for axis in "xy")) for n, own in segments.items()}
    centre = (places[13] + places[15]) / 2
    for number, place in places.items():
        assert float(segments[number].find("text").text) == number
        assert re.match(rf"{SEGMENT_NAMES[number]}: {number}\.0+ ± ", segments[number].find("title").text)
        clockwise_from_top = 1j * (place - centre) / abs(place - centre)
        assert clockwise_from_top == pytest.approx(np.exp(2j * np.pi * hours[number] / 12), abs=0.01)
    assert abs(places[1] - centre) > abs(places[7] - centre) > abs(places[13] - centre)


def test_the_bullseye_marks_sign_missing_data_and_inference():
    _, thickening = bullseyes(summary())
    segments = segments_in(thickening)
    colours = {number: own.find("path").get("fill") for number, own in segments.items()}
    (red, _, blue), (other_red, _, other_blue) = (bytes.fromhex(colours[number][1:]) for number in (1, 12))
    assert (red < blue, other_red > other_blue, colours[4]) == (True, True, "#bbb")
    assert [n for n, own in segments.items() if own.find("path[@class='inferred']") is not None] == [13, 14, 15, 16]
    assert all(words in thickening for words in ("Wall thickening (%)", "Inferred by the model", "No data"))


def test_sectors_of_unknown_orientation_get_no_bullseye():
    assert bullseyes([{"region": f"Sector {n}", "peak_radial_strain_percent": 30.0} for n in range(1, 7)]) == []


def test_each_chart_has_a_few_curves_and_a_legend_of_only_those():
    groups = charts(exact_result(study().times))
    names = list(SEGMENT_NAMES.values())
    drawn = [re.findall("<title>(.*?)</title>", group) for group in groups]
    assert drawn == [["LV", "RV"], ["LV"], names[:6], names[6:12], names[12:]]
    assert [re.findall("</svg> (.*?)</span>", group) for group in groups] == drawn
