"""Surfaces and markups as other programs save them."""

from dataclasses import replace

import numpy as np
import pytest
import vtk

from cardiotrack import InputError, Mesh, track_aorta
from cardiotrack.files.markups import read_markers
from cardiotrack.files.surfaces import read_surface
from cardiotrack.geometry.normals import solid
from cardiotrack.geometry.polydata import filtered, to_polydata
from support.aorta import TRUTH, arch, motion_error, tracked_arch
from support.writers import write_markups

CUBE = "\n".join(f"v {x} {y} {z}" for x in (0, 10) for y in (0, 10) for z in (0, 10))
QUADS = "f 1 2 4 3\nf 5 7 8 6\nf 1 5 6 2\nf 3 4 8 7\nf 1 3 7 5\nf 2 6 8 4\n"


def test_quads_a_degenerate_face_and_an_island(tmp_path):
    (tmp_path / "Würfel 1.OBJ").write_text(f"{CUBE}\nv 50 0 0\nv 51 0 0\nv 50 1 0\n{QUADS}f 1 1 2\nf 9 10 11\n")
    assert solid(read_surface(tmp_path / "Würfel 1.OBJ")).volume() == pytest.approx(1000)


def test_strips(tmp_path):
    surface, writer = arch().surface, vtk.vtkXMLPolyDataWriter()
    writer.SetInputData(filtered(vtk.vtkStripper(), to_polydata(surface.points * [-1, -1, 1], surface.cells)))
    writer.SetFileName(str(tmp_path / "a.vtp"))
    writer.Write()
    assert solid(read_surface(tmp_path / "a.vtp")).volume() == pytest.approx(solid(surface).volume())


def test_islands_and_slivers_do_not_sway_the_aorta():
    surface, count = arch().surface, len(arch().surface.points)
    island = surface.points[300] + [8, 0, 0] + np.vstack([np.eye(3), np.zeros(3)])
    cells = np.vstack([surface.cells, count + np.array([[0, 1, 2], [0, 3, 1], [1, 3, 2], [0, 2, 3]]), [[0, 0, 1]]])
    result = track_aorta(**(vars(arch()) | {"surface": Mesh(np.vstack([surface.points, island]), cells)}))
    assert motion_error(result.structures["aorta"].points[:, :count], TRUTH) < 0.4
    assert result.summary[0]["max_area_mm2"] == pytest.approx(tracked_arch().summary[0]["max_area_mm2"], rel=0.05)


@pytest.mark.parametrize(("scale", "message"), [(1e-3, "metres"), (0.1, "cm")])
def test_a_surface_in_other_units_is_named(scale, message):
    inputs, shift = arch(), np.array([300.0, 200, 0])
    grid = replace(inputs.magnitude.grid, origin=inputs.magnitude.grid.origin + shift)
    images = replace(inputs.magnitude, grid=grid)
    with pytest.raises(InputError, match=message):
        track_aorta(images, Mesh((inputs.surface.points + shift) * scale, inputs.surface.cells))


ENCODINGS = [
    (".vtp", vtk.vtkXMLPolyDataWriter, {}),
    (".vtp", vtk.vtkXMLPolyDataWriter, {"DataMode": 0}),
    (".vtp", vtk.vtkXMLPolyDataWriter, {"EncodeAppendedData": 0, "CompressorType": 0}),
    *((".vtk", vtk.vtkPolyDataWriter, {"FileType": kind, "FileVersion": age}) for kind in (1, 2) for age in (42, 51)),
    *((".stl", vtk.vtkSTLWriter, {"FileType": kind}) for kind in (1, 2)),
    *((".ply", vtk.vtkPLYWriter, {"FileType": kind}) for kind in (1, 2)),
    (".ply", vtk.vtkPLYWriter, {"DataByteOrder": 1}),
]


@pytest.mark.parametrize(("suffix", "writer_class", "options"), ENCODINGS)
def test_a_truncated_surface_is_refused(tmp_path, suffix, writer_class, options):
    path, surface, writer = tmp_path / f"a{suffix}", arch().surface, writer_class()
    for name, value in options.items():
        getattr(writer, f"Set{name}")(value)
    writer.SetInputData(to_polydata(surface.points, surface.cells))
    writer.SetFileName(str(path))
    writer.Write()
    assert len(read_surface(path).cells) == len(surface.cells)
    content = path.read_bytes()
    for length in np.linspace(0, len(content) - 120, 40).astype(int):
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match="again"):
            read_surface(path)


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("POLYDATA\nFIELD FieldData", "ends before"),
        ("POLYDATA\nFIELD FieldData 1\nSPACE 1", "ends before"),
        ("UNSTRUCTURED_GRID\nPOINTS 1 float\n0 0 0\n", "UNSTRUCTURED_GRID, not a surface"),
    ],
)
def test_a_legacy_model_with_no_cells_is_refused(tmp_path, rest, message):
    (tmp_path / "a.vtk").write_text(f"# vtk DataFile Version 3.0\nx\nASCII\nDATASET {rest}")
    with pytest.raises(InputError, match=message):
        read_surface(tmp_path / "a.vtk")


def test_a_cell_that_names_a_missing_point_is_refused(tmp_path):
    header = "# vtk DataFile Version 3.0\nx\nASCII\nDATASET POLYDATA\n"
    (tmp_path / "a.vtk").write_text(f"{header}POINTS 3 float\n0 0 0 1 0 0 0 1 0\nPOLYGONS 1 5\n4 0 1 2 900000000\n")
    with pytest.raises(InputError, match="points that it lacks"):
        read_surface(tmp_path / "a.vtk")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.stl", bytes(80) + (2 * 10**9).to_bytes(4, "little") + bytes(50)),
        ("a.ply", b"ply\nformat ascii 1.0\nelement vertex 2000000000\n"),
        ("a.vtk", b"# vtk DataFile Version 3.0\nx\nASCII\nDATASET POLYDATA\nPOINTS 2000000000 float\n"),
    ],
)
def test_a_header_that_claims_too_much_is_refused(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match="limit"):
        read_surface(tmp_path / name)


COLUMNS = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"
HEADER = "# Markups fiducial file version = 5.2\n# CoordinateSystem = {}\n# columns = " + COLUMNS + "\n"
ROWS = '1,1.5,2,3,0,0,0,1,1,1,0,"Spitze, ü",,,2,0\n2,0,0,0,0,0,0,1,1,1,0,unplaced,,,0,0\n'


@pytest.mark.parametrize(
    ("text", "encoding", "sign"),
    [
        (HEADER.format("LPS") + ROWS, "utf-8", -1),
        (HEADER.format("0") + ROWS, "cp1252", 1),
        (HEADER.format("lps").upper() + "\n" + ROWS, "utf-16", -1),
        (HEADER.format("LPS;;;") + "1;1,5;2;3;0;0;0;1;1;1;0;Spitze, ü\n", "utf-8-sig", -1),
        (ROWS, "utf-8", 1),
    ],
)
def test_fcsv(tmp_path, text, encoding, sign):
    (tmp_path / "a.FCSV").write_text(text, encoding)
    (marker,) = read_markers(tmp_path / "a.FCSV")
    assert (marker.label, marker.position.tolist()) == ("Spitze, ü", [1.5 * sign, 2 * sign, 3])


def test_markups_in_any_letter_case(tmp_path):
    path = write_markups(tmp_path / "a.MRK.JSON", {"apex": [1, 2, 3]})
    path.write_text(path.read_text().upper())
    assert read_markers(path)[0].position.tolist() == [1, 2, 3]
