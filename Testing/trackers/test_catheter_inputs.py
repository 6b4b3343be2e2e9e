"""Tables and images that disagree with the projection, for a straight catheter that is pushed from 14 to 35 mm."""

from functools import cache

import numpy as np
import pytest

from cardiotrack import Grid, ImageSequence, InputError, Marker, MarkerTable, Projection, track_catheter
from cardiotrack.geometry.mesh import tube
from support.catheter import artery

VIEW = Projection.of_c_arm(0, 0, 1000, 750, [0.4, 0.4], [200, 240])
INSERTED = np.arange(14, 36, 3.0)
TIMES = np.arange(len(INSERTED)) / 15
MOUTH = np.array([-12.0, 0, -20])
ANGLES, HEIGHTS = np.meshgrid(np.arange(16) * np.pi / 8, np.linspace(-10, 45, 12))
VESSEL = tube(MOUTH + np.stack([3 * np.cos(ANGLES), 3 * np.sin(ANGLES), HEIGHTS], axis=-1))
PIXELS = [VIEW(MOUTH + np.outer(np.arange(length, 0, -8), [0, 0, 1])) for length in INSERTED]
"""Each frame's markers that have left the sheath, from the tip."""


def run(projection=VIEW, **given):
    entry = [Marker("sheath", MOUTH - [0, 0, 10]), Marker("mouth", MOUTH)]
    return track_catheter(VESSEL, projection, entry, marker_spacing=8, **given)


def table(number=lambda n, count: n, place=np.array):
    frames = [{number(n, len(own)): place(pixel) for n, pixel in enumerate(own)} for own in PIXELS]
    return MarkerTable([{n: pixel for n, pixel in frame.items() if n is not None} for frame in frames], TIMES)


@cache
def x_rays():
    pixels = np.moveaxis(np.indices((200, 240)), 0, -1)[:, :, None]
    noise = np.random.default_rng(0).normal(0, 8, (len(PIXELS), 200, 240))
    shades = [np.exp(-((pixels - own) ** 2).sum(-1) / 14).sum(-1) for own in PIXELS]
    return 1000 * np.exp(-0.6 * np.array(shades)) + noise


def images(change=np.array, spacing=0.4):
    frames = [change(frame)[..., None] for frame in x_rays().copy()]
    return ImageSequence(frames, Grid(frames[0].shape, np.zeros(3), np.diag([spacing, spacing, 1])), TIMES)


def binned(frame):
    return frame.reshape(100, 2, 120, 2).mean((1, 3))


def assert_right(result, said=""):
    np.testing.assert_allclose(result.curve("inserted_length_mm")["Catheter"], INSERTED, atol=0.3)
    assert [said in each for each in result.warnings] == [True] * bool(said)


@pytest.mark.parametrize(
    ("number", "settings", "said"),
    [
        (lambda n, count: n, {}, ""),
        (lambda n, count: n + 1, {}, "count from 1"),
        (lambda n, count: n + 1, {"marker_positions": "0 8 16 24 32"}, "count from 1"),
        (lambda n, count: n + 1, {"tip_marker": 1}, ""),
        (lambda n, count: n or None, {"tip_marker": 0}, ""),
        (lambda n, count: n + 10, {"tip_marker": 10}, ""),
        (lambda n, count: 7 - n, {}, "highest was taken"),
        (lambda n, count: 7 - n, {"tip_marker": 7}, ""),
        (lambda n, count: count - n, {}, "highest was taken"),
        (lambda n, count: count - 1 - n, {}, "highest was taken"),
    ],
)
def test_markers_may_be_numbered_in_other_ways(number, settings, said):
    assert_right(run(markers=table(number), **settings), said)


def test_a_doubtful_numbering_is_questioned():
    assert "--tip-marker 2" in run(markers=table(lambda n, count: n + 2)).warnings[0]
    assert "nearer the sheath" in run(markers=table(), tip_marker=4).warnings[0]
    with pytest.raises(InputError, match="at one end"):
        run(markers=table(), tip_marker=2)


def test_frames_may_count_from_one_and_an_empty_row_stands_for_an_image_without_markers():
    rows = [f"{f},{n},{c},{r}\n" for f, own in enumerate(PIXELS, 1) for n, (c, r) in enumerate(own)]
    later = "frame,marker,column,row\n" + "".join(row for row in rows if not row.startswith("1,"))
    assert_right(run(images=images(), markers=MarkerTable.from_text("frame,marker,column,row\n" + "".join(rows))))
    with pytest.raises(InputError, match="add a row"):
        run(images=images(), markers=MarkerTable.from_text(later))
    assert "seen in frame 0" in run(images=images(), markers=MarkerTable.from_text(later + "1,0,,\n")).warnings[0]


@pytest.mark.parametrize(
    ("place", "message"),
    [
        (lambda pixel: pixel[::-1], "columns and rows exchanged"),
        (lambda pixel: 2 * pixel + 0.5, "0.5 times"),
        (lambda pixel: pixel / 2 - 0.25, "2 times"),
        (lambda pixel: [199 - pixel[0], pixel[1]], "flipped left to right"),
        (lambda pixel: pixel + 300, "outside the X-ray's size of 200 x 240"),
    ],
)
def test_positions_that_miss_the_vessel_are_explained(place, message):
    with pytest.raises(InputError, match=message):
        run(markers=table(place=place))


def test_binned_images_that_state_their_pixel_size_are_followed():
    assert_right(run(images=images()))
    assert_right(run(Projection(VIEW.matrix), images=images()))
    assert_right(run(images=images(binned, 0.8)), "was scaled")


@pytest.mark.parametrize(
    ("change", "spacing"),
    [(binned, 1), (binned, 0.4), (lambda f: f[50:150, 60:180], 0.4), (lambda f: f[8:], 0.4), (np.transpose, 0.4)],
)
def test_other_images_than_the_headers_are_refused(change, spacing):
    with pytest.raises(InputError, match="header is for 200 x 240"):
        run(images=images(change, spacing))


def test_a_matrix_for_other_images_is_named():
    with pytest.raises(InputError, match=r"outside the images.*100 x 120"):
        run(Projection(VIEW.matrix), images=images(binned))
    with pytest.raises(InputError, match="for images of about 200 x 240"):
        run(Projection(VIEW.matrix), images=images(lambda frame: np.kron(frame, np.ones((2, 2)))))
    assert "about 200 x 240" in run(Projection(VIEW.matrix), images=images(lambda frame: frame[:, 12:])).warnings[0]


@pytest.mark.parametrize("with_images", [False, True])
def test_an_entry_line_that_points_backwards_is_named(with_images):
    inputs = artery(seed=1, frames=12).inputs(with_images)
    seen = {"images": inputs.images, "markers": inputs.markers, "marker_spacing": 8}
    assert not track_catheter(inputs.vessel, inputs.projection, inputs.entry, **seen).warnings
    warnings = track_catheter(inputs.vessel, inputs.projection, inputs.entry[::-1], **seen).warnings
    assert any("order of the entry line's points" in each for each in warnings)


def test_a_first_guess_that_folds_on_itself_is_passed_over():
    entry = [Marker("", MOUTH), Marker("", MOUTH - [0, 0, 4])]
    result = track_catheter(VESSEL, VIEW, entry, images=images(), marker_spacing=8)
    assert any("order of the entry line's points" in each for each in result.warnings)


def test_a_tip_that_stays_in_the_sheath_is_named():
    entry = [Marker("", MOUTH - [0, 0, 5]), Marker("", MOUTH + np.array([0, 0, 40]))]
    result = track_catheter(VESSEL, VIEW, entry, markers=table(), marker_spacing=8)
    np.testing.assert_allclose(result.curve("inserted_length_mm")["Catheter"], INSERTED - 40, atol=0.3)
    assert "never leaves the sheath" in result.warnings[0]
