import csv
from dataclasses import replace

import numpy as np
import pytest
import vtk

from cardiotrack import Grid, ImageSequence, InputError, Mesh, MeshSequence, Result, Structure, compare, write_result
from cardiotrack.cli.main import main
from cardiotrack.geometry.polydata import from_polydata
from support.aorta import circle
from support.writers import write_model, write_sequence


def ball(radius=10.0, shift=0.0):
    source = vtk.vtkSphereSource(theta_resolution=60, phi_resolution=40, radius=radius, center=(5 + shift, 3, 0))
    source.Update()
    return from_polydata(source.GetOutput())


def result_of(*meshes, names=("lv-endocardium",)):
    points = np.array([mesh.points for mesh in meshes])
    structure = Structure.tracked(meshes[0].cells, points, points[..., 0] * 0, 0)
    return Result("echo", np.arange(len(meshes)) / 10, dict.fromkeys(names, structure), (), (), (), {}, ())


def figures(row):
    return [row[name] for name in ("dice", "mean_distance_mm", "hausdorff_distance_mm", "volume_error_percent")]


def test_spheres_score_as_their_closed_forms():
    same, larger, shifted = compare(result_of(ball(), ball(11), ball(shift=2)), result_of(*[ball()] * 3))
    assert figures(same) == pytest.approx([1, 0, 0, 0], abs=1e-6)
    assert figures(larger) == pytest.approx([2 / 2.331, 1, 1, 33.1], rel=0.005)
    assert larger["volume_error_ml"] == pytest.approx(0.331 * 4 / 3 * np.pi, rel=0.01)
    assert figures(shifted) == pytest.approx([1 - 0.15 + 0.0005, 1, 2, 0], abs=0.01)


def test_inward_normals_and_an_open_end_do_not_matter():
    whole = ball()
    opened = Mesh(whole.points, whole.cells[(whole.points[whole.cells, 2] < 9.9).all(1), ::-1])
    (row,) = compare(result_of(whole), MeshSequence([opened], np.zeros(1)))
    assert (row["dice"], row["volume_error_percent"]) == pytest.approx((1, 0), abs=0.05)


def test_closed_curves_have_the_dice_of_their_areas_and_open_ones_none():
    (row,) = compare(result_of(circle(11, 200)), result_of(circle(10, 150)))
    assert figures(row) == pytest.approx([2 / 2.21, 1, 1, np.nan], abs=0.01, nan_ok=True)
    line = Mesh(np.outer(np.arange(5.0), [1, 0, 0]), np.array([[0, 1], [1, 2], [2, 3], [3, 4]]))
    (row,) = compare(result_of(line), result_of(Mesh(line.points + np.array([0, 0.5, 0]), line.cells)))
    assert figures(row) == pytest.approx([np.nan, 0.5, 0.5, np.nan], abs=0.01, nan_ok=True)


@pytest.mark.parametrize("form", ["result", "pvd", "models", "labels"])
def test_the_command_takes_each_form_of_reference(form, tmp_path, capsys):
    truth, reference = [ball(10), ball(9), ball(8)], tmp_path / "reference"
    if form == "labels":
        grid = Grid((60, 60, 60), [-10, -12, -15], np.eye(3) / 2)
        maps = [(np.linalg.norm(grid.centres() - [5, 3, 0], axis=-1) < r).astype(np.uint8) for r in (10, 9, 8)]
        reference = write_sequence(tmp_path / "labels.seq.nrrd", ImageSequence(maps, grid, np.arange(3.0)), unit="")
    elif form == "models":
        reference.mkdir()
        for frame, mesh in enumerate(truth):
            write_model(reference / f"lv{frame + 9}.vtp", mesh)
    else:
        reference = write_result(result_of(*truth), reference) / ("lv-endocardium.pvd" if form == "pvd" else "")
    found, table = write_result(result_of(*[ball()] * 3), tmp_path / "found"), tmp_path / "scores.csv"
    command = ["compare", str(found), str(reference), "--output", str(table)]
    assert (main(command), main(command), main([*command, "--overwrite"])) == (0, 2, 0)
    assert "Hausdorff" in capsys.readouterr().out
    rows = csv.DictReader(table.read_text().splitlines())
    assert [float(row["mean_distance_mm"]) for row in rows] == pytest.approx([0, 1, 2], abs=0.12)


def test_what_cannot_be_paired_is_named():
    both, meshes = result_of(ball(), names=("a", "b")), MeshSequence([ball()], np.zeros(1))
    with pytest.raises(InputError, match=r"--structure.*a, b"):
        compare(both, meshes)
    assert [row["region"] for row in compare(both, meshes, structure="b")] == ["b"]
    with pytest.raises(InputError, match="do not share"):
        compare(both, result_of(ball()))
    with pytest.raises(InputError, match="1 frames, but the reference has 2"):
        compare(both, replace(both, times=np.arange(2.0)))
