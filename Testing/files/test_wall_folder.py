"""The exported wall, read back with VTK and set against an analytic motion."""

import json
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import vtk
from vtk.util.numpy_support import vtk_to_numpy

from cardiotrack import InputError, Mesh, write_result, write_wall
from cardiotrack.files import wall_folder
from cardiotrack.results import moving_wall
from support.pulsing_tube import AXIS, EVEN, PERIOD, REST, positions, pulsing, velocities
from support.released import RELEASED, STRUCTURES, stored_json, stored_points
from support.writers import LPS, read_frame


class Exported:
    """A wall folder's series; `points` and `vectors` are in RAS."""

    def __init__(self, folder):
        entries = list(ElementTree.parse(folder / "wall.pvd").iter("DataSet"))
        self.times = np.array([float(entry.get("timestep")) for entry in entries])
        self.surfaces, points = zip(*(read_frame(folder / entry.get("file")) for entry in entries), strict=True)
        self.points = np.array(points)
        self.cells = np.array([triangles_of(surface) for surface in self.surfaces])
        self.record = json.loads((folder / "wall.json").read_text("utf-8"))

    def array(self, name):
        return np.array([vtk_to_numpy(surface.GetPointData().GetArray(name)) for surface in self.surfaces])

    def vectors(self, name):
        return self.array(name) * LPS


def triangles_of(polydata):
    return vtk_to_numpy(polydata.GetPolys().GetConnectivityArray()).reshape(-1, 3)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(("unit", "millimetres"), [("mm", 1), ("cm", 10), ("m", 1000)])
def test_the_steps_follow_the_motion_between_the_frames(tmp_path, unit, millimetres):
    wall = Exported(write_wall(pulsing(), tmp_path / "wall", 33, unit=unit))
    truth = positions(wall.times)
    np.testing.assert_allclose(wall.times, np.arange(34) * PERIOD / 33, atol=1e-8)
    np.testing.assert_allclose(wall.points * millimetres, truth, atol=1e-4)
    np.testing.assert_allclose(wall.vectors("Displacement") * millimetres, truth - truth[0], atol=1e-4)
    np.testing.assert_allclose(wall.vectors("WallVelocity") * millimetres, velocities(wall.times), atol=5e-3)
    assert (wall.record["unit"], wall.record["periodic"], wall.record["warnings"]) == (unit, True, [])


def test_a_rough_cycle_keeps_its_frames_and_joins_up(tmp_path):
    points = positions(EVEN) + np.random.default_rng(0).normal(0, 0.2, positions(EVEN).shape)
    wall = Exported(write_wall(pulsing(points=points), tmp_path / "wall"))
    np.testing.assert_allclose(wall.points, [*points, points[0]], atol=1e-9)
    np.testing.assert_allclose(*wall.vectors("WallVelocity")[[0, -1]], atol=1e-5)


def test_uneven_frames_that_start_late(tmp_path):
    times = EVEN + 0.13
    times[[3, 8, 9, 15]] += [0.015, -0.01, 0.012, -0.018]
    wall = Exported(write_wall(pulsing(times), tmp_path / "wall", 25))
    assert wall.times[[0, -1]] == pytest.approx([0, PERIOD])
    np.testing.assert_allclose(wall.points, positions(wall.times + 0.13), atol=1e-3)


def test_a_last_frame_that_copies_the_first_adds_no_pause(tmp_path):
    result = pulsing(np.append(EVEN, PERIOD), positions(np.append(EVEN, 0)))
    wall = Exported(write_wall(write_result(result, tmp_path / "result"), tmp_path / "wall", 30))
    assert wall.times[-1] == pytest.approx(PERIOD)
    np.testing.assert_allclose(wall.vectors("WallVelocity"), velocities(wall.times), atol=5e-3)


def test_a_wall_at_rest_keeps_its_whole_period(tmp_path):
    wall = Exported(write_wall(pulsing(points=positions(0 * EVEN)), tmp_path / "wall", 4))
    assert (wall.times[-1], wall.array("WallVelocity").any()) == (pytest.approx(PERIOD), False)


def test_an_open_recording_covers_its_span_and_says_so(tmp_path):
    wall = Exported(write_wall(pulsing(EVEN[:13], closed=False, warnings=("Faint.",)), tmp_path / "wall", 17))
    assert (wall.times[-1], wall.record["periodic"]) == (pytest.approx(0.48), False)
    np.testing.assert_allclose(wall.points, positions(wall.times), atol=1e-3)
    own, added = wall.record["warnings"]
    assert (own, "only the recorded 0.48 s" in added) == ("Faint.", True)


@pytest.mark.parametrize("closed", [True, False])
def test_two_frames_are_enough(tmp_path, closed):
    wall = Exported(write_wall(pulsing(EVEN[:2], closed=closed), tmp_path / "wall"))
    np.testing.assert_allclose(wall.points[[0, 1 if closed else 2]], positions(EVEN[:2]), atol=1e-9)


@pytest.mark.parametrize("flipped_share", [0, 0.5, 1])
def test_a_triangle_soup_is_welded_and_wound_outward(tmp_path, flipped_share):
    flipped = np.random.default_rng(1).random((len(REST.cells), 1)) < flipped_share
    corners = np.vstack([np.where(flipped, REST.cells[:, ::-1], REST.cells), REST.cells[:1], [[3, 3, 4]]]).ravel()
    stray = 2 * positions(EVEN)[:, :1]
    points = np.concatenate([stray, positions(EVEN)[:, corners], -stray], axis=1)
    soup = pulsing(points=points, cells=1 + np.arange(len(corners)).reshape(-1, 3))
    wall = Exported(write_wall(soup, tmp_path / "wall", 7))

    original = np.linalg.norm(wall.points[0][:, None] - positions(EVEN)[0], axis=-1).argmin(axis=1)
    assert sorted(original) == list(range(len(REST.points)))
    np.testing.assert_allclose(wall.points, positions(wall.times)[:, original], atol=1e-4)
    assert sorted(map(sorted, original[wall.cells[0]].tolist())) == sorted(map(sorted, REST.cells.tolist()))
    assert (wall.cells == wall.cells[0]).all()
    assert (wall.array("GlobalNodeID") == np.arange(1, len(original) + 1)).all()
    assert wall.surfaces[0].GetPointData().GetArray("GlobalNodeID").IsA("vtkIntArray")
    first, second, third = (wall.points[0] * LPS)[wall.cells[0].T]
    assert ((np.cross(second - first, third - first)[:, :2] * (first[:, :2] + AXIS)).sum(axis=1) > 0).all()


def test_a_fin_on_the_wall_is_warned_of(tmp_path):
    points = np.concatenate([positions(EVEN), 1.1 * positions(EVEN)[:, 24:25]], axis=1)
    finned = pulsing(points=points, cells=np.vstack([REST.cells, [24, 25, len(REST.points)]]))
    (warning,) = Exported(write_wall(finned, tmp_path / "wall", 2)).record["warnings"]
    assert "More than two triangles meet at 1 of" in warning


def test_the_stl_is_step_0(tmp_path):
    folder = write_wall(pulsing(), tmp_path / "wall", 2, unit="m")
    reader, wall = vtk.vtkSTLReader(), Exported(folder)
    reader.SetFileName(str(folder / "reference.stl"))
    reader.Update()
    points = vtk_to_numpy(reader.GetOutput().GetPoints().GetData()) * LPS
    assert (len(points), "SPACE=LPS" in reader.GetHeader()) == (len(REST.points), True)
    np.testing.assert_allclose(points[triangles_of(reader.GetOutput())], wall.points[0][wall.cells[0]], atol=1e-7)


def test_the_solvers_file_read_word_by_word(tmp_path):
    words = iter((write_wall(pulsing(), tmp_path / "wall", 9, unit="cm") / "displacement.dat").read_text().split())
    components, count, nodes = (int(next(words)) for _ in range(3))
    times = np.array([float(next(words)) for _ in range(count)])
    paths = {int(next(words)): [float(next(words)) for _ in range(count * components)] for _ in range(nodes)}
    assert (components, times[0], times[-1], list(words)) == (3, 0, pytest.approx(PERIOD), [])
    truth = (positions(times) - positions(times)[0]) * LPS / 10
    for vertex in range(len(REST.points)):
        np.testing.assert_allclose(paths[vertex + 1], truth[:, vertex].ravel(), atol=1e-5)


def test_a_surface_in_the_first_releases_files_exports(tmp_path):
    """No aorta is stored from that release, so its ventricle stands in under the aorta's name."""
    folder = shutil.copytree(RELEASED / "echo", tmp_path / "result")
    (folder / "lv-endocardium").rename(folder / "aorta")
    run = stored_json("echo/run.json") | {
        "tracker": "aorta",
        "structures": ["aorta"],
        "settings": {"closed_cycle": True},
    }
    (folder / "run.json").write_text(json.dumps(run))
    wall = Exported(write_wall(folder, tmp_path / "wall"))
    np.testing.assert_allclose(wall.points[:-1], stored_points("echo", "lv-endocardium"), atol=1e-4)


@pytest.mark.parametrize("command", STRUCTURES)
def test_another_trackers_result_is_refused(tmp_path, command):
    with pytest.raises(InputError, match=f"this {command} result has no aortic wall"):
        write_wall(RELEASED / command, tmp_path / "wall")


@pytest.mark.parametrize(
    ("result", "options", "message"),
    [
        (pulsing(points=positions(EVEN)[:, :12], cells=Mesh.loop(REST.points[:12]).cells), {}, "is a curve"),
        (pulsing(points=np.where(EVEN[:, None, None] > 0.7, np.nan, positions(EVEN))), {}, "not numbers"),
        (pulsing(EVEN[:1]), {}, "at least two frames"),
        (replace(pulsing(), times=EVEN[:-1]), {}, "a time for each"),
        (pulsing(EVEN[::-1]), {}, "do not increase"),
        (RELEASED, {}, "not a result folder"),
        (pulsing(), {"unit": "inch"}, "one of mm, cm, m"),
        *((pulsing(), {"steps": steps}, "from 2 to 10,000") for steps in (-3, 0, 1, 2.5, "9", True, np.nan, 10_001)),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(tmp_path, result, options, message):
    with pytest.raises(InputError, match=message):
        write_wall(result, tmp_path / "wall", **options)
    assert contents(tmp_path) == {}


def test_the_size_limit_names_the_steps_that_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(moving_wall, "MOST_VERTEX_FRAMES", 10 * len(REST.points))
    with pytest.raises(InputError, match="at most 9 steps"):
        write_wall(pulsing(), tmp_path / "wall", 10)
    assert len(Exported(write_wall(pulsing(), tmp_path / "wall", np.int64(9))).times) == 10


def test_only_a_wall_is_replaced_and_only_on_request(tmp_path):
    folder = write_wall(pulsing(), tmp_path / "wall", 6)
    with pytest.raises(InputError, match="already holds a wall"):
        write_wall(pulsing(), folder, 3)
    write_wall(pulsing(), folder, 3, overwrite=True)
    assert len(list(folder.glob("wall/*"))) == 4
    with pytest.raises(InputError, match="not a result folder"):
        write_result(pulsing(), folder, overwrite=True)
    result = write_result(pulsing(), tmp_path / "result")
    with pytest.raises(InputError, match="not a wall folder"):
        write_wall(result, result, overwrite=True)


@pytest.mark.parametrize("name", ["solver.xml", "wall/0099.vtp"])
def test_a_strangers_file_is_never_deleted(tmp_path, name):
    folder = write_wall(pulsing(), tmp_path / "wall", 3)
    (folder / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="would delete"):
        write_wall(pulsing(), folder, overwrite=True)
    assert contents(tmp_path) == before


def test_a_file_saved_there_during_the_export_survives(tmp_path, monkeypatch):
    folder = write_wall(pulsing(), tmp_path / "wall", 3)
    monkeypatch.setattr(wall_folder, "_write_displacements", lambda *_: (folder / "notes.txt").write_text("mine"))
    with pytest.raises(InputError, match="would delete"):
        write_wall(pulsing(), folder, overwrite=True)
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_full_disk_leaves_the_earlier_wall_and_nothing_else(tmp_path, monkeypatch):
    folder = write_wall(pulsing(), tmp_path / "wall", 3)
    before = contents(tmp_path)

    def fail(*_):
        raise OSError(28, "No space left")

    monkeypatch.setattr(wall_folder, "_write_displacements", fail)
    with pytest.raises(InputError, match="No space left"):
        write_wall(pulsing(), folder, overwrite=True)
    assert contents(tmp_path) == before
