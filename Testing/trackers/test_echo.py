from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cardiotrack import Grid, ImageSequence, InputError, Marker, Mesh, MeshSequence, track_echo
from cardiotrack.base.arrays import dot, lengths
from cardiotrack.engine.cycle import Cycle
from cardiotrack.geometry.distance import SignedDistance
from cardiotrack.geometry.normals import vertex_normals
from cardiotrack.trackers.echo.pose import Pose
from cardiotrack.trackers.echo.settings import SMOOTHERS
from cardiotrack.trackers.echo.solid.expectations import expected_ventricle
from support.echo import PLAIN, distances, ejection_fraction, heart, surfaces, tracked_heart, volumes


def track(**changes):
    return track_echo(**(vars(heart()[0]) | changes))


def error(result, truth=None):
    return np.abs(distances(result, truth or heart()[1])).mean()


@cache
def plain_error(may_warn=False, **settings):
    inputs, truth = heart(**PLAIN)
    result = track_echo(**(vars(inputs) | settings))
    assert may_warn or result.warnings == ()
    return error(result, truth)


def test_the_summary_agrees_with_the_truth_within_its_intervals():
    result, truth = tracked_heart(), heart()[1]
    (summary,), curve = result.summary, volumes(truth)
    assert (error(result) < 0.8, result.warnings) == (True, ())
    assert (summary["end_diastole_frame"], summary["end_systole_frame"]) in [(0, 4), (0, 5)]
    for name, true in {"edv": curve.max(), "esv": curve.min(), "stroke_volume": np.ptp(curve)}.items():
        assert abs(summary[f"{name}_ml"] - true) < summary[f"{name}_ci95_ml"] < 0.2 * true
    assert summary["ejection_fraction_percent"] == pytest.approx(ejection_fraction(truth), abs=3)
    assert summary["global_longitudinal_strain_percent"] == pytest.approx(-17, abs=3)
    sd = result.structures["lv-endocardium"].point_data["PositionSD"][:, ::7]
    assert 0.85 < (np.abs(distances(result, truth)) < 1.96 * sd).mean() <= 0.99


def test_the_papillary_muscle_stays_in_the_cavity():
    # Halfway up its 9 mm, as EchoPhantom places it
    wall = heart()[1][0].points
    root = wall[lengths(wall - [-9, 21, 68]).argmin()]
    assert SignedDistance(surfaces(tracked_heart())[0])(root[None] + [1.9, -4.1, 0]) < -1


@pytest.mark.parametrize(
    ("form", "cycle", "beats"),
    [
        (PLAIN | {"contrast": 5.0}, "closed", 1),
        (PLAIN, "closed", 1),
        ({"smoothing": 4.0, "gamma": 1.6, "black_level": 0.0}, "closed", 1),
        ({"phase": 0.4}, "closed", 1),
        ({"beats": 0.55, "phase": 0.93, "frames": 8}, "open", 1),
        ({"beats": 2.0, "frames": 24, "phase": 0.8}, "closed", 2),
    ],
    ids=["low contrast", "raw speckle", "heavy filter and dark grey map", "from systole", "half a beat", "two beats"],
)
def test_forms_of_recording(form, cycle, beats):
    inputs, truth = heart(**form)
    result = track_echo(**vars(inputs))
    assert (error(result, truth) < 1.1, result.settings["cycle"], len(result.summary)) == (True, cycle, beats)
    for beat in result.summary:
        assert beat["ejection_fraction_percent"] == pytest.approx(ejection_fraction(truth), abs=4)


def test_grey_levels_and_orientation_do_not_matter():
    inputs, truth = heart()
    turn, grid = Rotation.from_rotvec([1.0, -2, 0.7]).as_matrix(), inputs.images.grid
    frames = (0.002 * inputs.images.frames - 3).astype(np.float32)
    images = ImageSequence(frames, Grid(grid.shape, grid.origin @ turn, grid.axes @ turn), inputs.images.times)
    result = track_echo(images, [replace(marker, position=marker.position @ turn) for marker in inputs.landmarks])
    turned = [Mesh(mesh.points @ turn, mesh.cells) for mesh in truth]
    assert error(result, turned) == pytest.approx(error(tracked_heart()), abs=0.1)


def test_a_surface_on_any_frame_is_kept_there_and_followed():
    truth = heart()[1]
    result = track(landmarks=None, surface=truth[4], start_frame=4)
    assert (error(result) < 0.8, result.warnings) == (True, ())
    assert np.abs(distances(result, truth)[4]).mean() < 0.02


def test_a_surface_that_is_drawn_outside_the_edge_stays_outside_it():
    drawn = heart()[1][0]
    wider = Mesh(drawn.points + 2 * vertex_normals(drawn), drawn.cells)
    offsets = distances(track(landmarks=None, surface=wider), heart()[1]).mean(1)
    np.testing.assert_allclose(offsets, 2, atol=0.6)


def test_a_wall_that_hardly_stands_out_is_warned_of():
    inputs = heart(contrast=5.0)[0]  # the free wall is then 2 dB brighter than the blood
    assert "The track" in " ".join(track_echo(**vars(inputs)).warnings)


def test_the_pericardium_beyond_a_wall_that_gives_no_echo_is_warned_of():
    inputs, truth = heart(free_wall_dimming=30.0)
    result = track_echo(**vars(inputs))
    assert "pericardium" in " ".join(result.warnings)
    radii = result.structures["lv-endocardium"].point_data["PositionRadius95"][:, ::7]
    assert np.mean(np.abs(distances(result, truth)) < radii) > 0.85


def test_a_correction_holds_on_its_frame_and_mends_its_neighbours():
    before = surfaces(tracked_heart())
    side = before[8].points[before[8].points[:, 0].argmax()] + [4, 0, 0]
    after = surfaces(track(corrections=[Marker("Frame 8", side)]))

    def moved(frame):
        return (SignedDistance(before[frame])(side[None]) - SignedDistance(after[frame])(side[None]))[0]

    assert abs(SignedDistance(after[8])(side[None])) < 0.7
    assert min(moved(7), moved(9)) > 1.5
    assert abs(moved(3)) < 0.5


def test_meshes_without_images_are_smoothed():
    truth, random = heart(frames=24)[1], np.random.default_rng(0)
    rough = [
        Mesh(
            mesh.points + (mesh.points - mesh.points.mean(0)) * random.normal(0, 0.03, 3) + random.normal(0, 0.7, 3),
            mesh.cells,
        )
        for mesh in truth
    ]
    given_error = np.mean([np.abs(SignedDistance(b)(a.points[::7])).mean() for a, b in zip(rough, truth, strict=True)])
    assert error(track_echo(meshes=MeshSequence(rough, truth.times)), truth) < 0.8 * given_error


@pytest.mark.parametrize("smoother", [name for name in SMOOTHERS if name != "statistical"])
def test_the_published_method_follows_with_every_smoother_but_less_closely(smoother):
    assert plain_error() / 0.85 < plain_error(method="published", smoother=smoother, lag=3, cycles=2) < 1.5


@pytest.mark.parametrize("options", [{"edge_detector": "gradient"}, {"auto_scaling": False}, {"warm_up_cycles": 0}])
def test_the_published_options_change_the_result(options):
    assert plain_error(may_warn=True, method="published", **options) < 4
    assert plain_error(may_warn=True, method="published", **options) != plain_error(method="published")


@pytest.mark.parametrize("smoother", ["none", "fixed-interval-prediction"])
def test_the_thesiss_smoothers_work_with_the_refined_model(smoother):
    assert plain_error(smoother=smoother) < 1.5


def test_a_lost_track_names_its_frames_and_widens_their_intervals():
    images = heart()[0].images
    frames = np.array(images.frames)
    frames[6:8] = np.random.default_rng(0).integers(1, 255, frames[6:8].shape)
    result = track(images=replace(images, frames=frames))
    assert "frames 6-7" in result.warnings[0]
    (halves,), (usual,) = (each.curve("volume_ci95_ml").values() for each in (result, tracked_heart()))
    assert (halves[6:8] > 1.5 * usual[6:8]).all()


def swapped():
    apex, base = heart()[0].landmarks
    return [replace(apex, label="base"), replace(base, label="apex")]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda _: {"landmarks": None}, "place the landmarks apex and base"),
        (lambda i: {"landmarks": i.landmarks[:1]}, "no points named 'base'"),
        (lambda _: {"landmarks": swapped()}, "look swapped"),
        (lambda i: {"landmarks": [replace(m, position=m.position + 200) for m in i.landmarks]}, "outside the image"),
        (lambda i: {"second_images": i.images}, "two 2D cines"),
        (lambda i: {"images": ImageSequence(i.images.frames[:1], i.images.grid, [0])}, "1 frame"),
        (lambda _: {"corrections": [Marker("F-1", np.zeros(3))]}, "does not name its frame"),
        (lambda _: {"corrections": [Marker("frame 12", np.zeros(3))]}, "numbered 0 to 11"),
        (lambda _: {"smoother": "statistical", "method": "published"}, "learned prior"),
        (lambda _: {"meshes": heart()[1]}, "not both"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        track(**change(heart()[0]))


@given(st.integers(0, 1000), st.booleans())
def test_the_slopes_are_the_points_derivative(seed, is_published):
    model = expected_ventricle(Pose(np.zeros(3), np.array([30.0, -50, 60])), is_published, 1.0)
    state, step = np.random.default_rng(seed).normal(0, [[0.03], [1e-6]], (2, len(model.prior.speed_sd)))
    patch = model.sites(state)
    moved = model.sites.points(state + step) - patch.points
    np.testing.assert_allclose(patch.slopes @ step, moved, atol=0.01 * np.abs(moved).max())
    across = dot(moved, patch.normals)
    np.testing.assert_allclose(patch.jacobian @ step, across, atol=0.01 * np.abs(across).max())
    some, axes = np.array([40, 7, 300]), np.array([[1.0, 2, 0], [0, -1, 3]])
    np.testing.assert_allclose(patch.only(some).slopes_along(axes, 12), axes @ patch.slopes[some, :, :12], atol=1e-3)
    by_points = patch.normals * (np.arange(len(across)) % 3)[:, None]
    np.testing.assert_allclose(patch.gradient(by_points), np.tensordot(by_points, patch.slopes), rtol=1e-3, atol=0.05)


@given(st.integers(0, 29), st.integers(1, 3))
def test_beats_are_found_from_any_phase(shift, count):
    curve = np.roll(np.tile(np.interp(np.arange(30), [0, 11, 20, 25, 30], [120, 50, 105, 102, 120]), count), shift)
    expected = [(shift + 30 * n, (shift + 30 * n + 11) % len(curve)) for n in range(count)]
    assert Cycle(np.arange(len(curve)) / 30, True).beats(curve) == expected
