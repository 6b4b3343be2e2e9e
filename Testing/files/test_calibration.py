import numpy as np
import pytest

from cardiotrack import InputError, MarkerTable, Projection
from cardiotrack.files.inputs import read_input
from cardiotrack.trackers.catheter import CATHETER
from support.dicom import XA, write_dicom
from support.writers import LPS

VIEW = Projection.of_c_arm(30, -20, 1000, 700, [0.3, 0.3], [512, 512])
POINTS = np.random.default_rng(0).uniform(-50, 50, (10, 3))
GEOMETRY = {"DistanceSourceToPatient": 720, "FieldOfViewDimensions": [200, 200]}


def read(path):
    return read_input(CATHETER.declared_inputs[1], path, CATHETER.settings())


@pytest.mark.parametrize(
    "form",
    [
        lambda text: text,
        lambda text: "Projection of run 2\n\n" + text.replace(" ", ", "),
        lambda text: text.replace(".", ",").replace(" ", ";"),
        lambda text: text.replace(".", ",").replace(" ", "\t"),
        lambda text: "[[" + text.replace(" ", ", ").replace("\n", "],\n [") + "]]",
    ],
)
def test_a_matrix_is_lps(tmp_path, form):
    rows = (VIEW.matrix * [-1, -1, 1, 1]).tolist()
    (tmp_path / "p.txt").write_text(form("\n".join(" ".join(map(repr, row)) for row in rows)))
    np.testing.assert_allclose(read(tmp_path / "p.txt")(POINTS), VIEW(POINTS))


def test_point_pairs_are_lps(tmp_path):
    np.savetxt(tmp_path / "p.csv", np.hstack([VIEW(POINTS), POINTS * LPS]), delimiter=",", header="Column,Row,X,Y,Z")
    fitted = read(tmp_path / "p.csv")
    np.testing.assert_allclose(fitted(POINTS), VIEW(POINTS), atol=1e-6)
    assert fitted.fit_error < 1e-6


@pytest.mark.parametrize(
    ("primary", "secondary", "distance", "expected"),
    [(31.3, 0.1, 860, (319.9, 431.0)), (-0.8, -23.2, 891, (360.9, 404.0))],
)
def test_dicom_geometry_without_a_pixel_spacing(tmp_path, primary, secondary, distance, expected):
    """The tags and a centreline point of the phantom of Vukicevic et al. (2018)."""
    angles = {"PositionerPrimaryAngle": primary, "PositionerSecondaryAngle": secondary}
    pixels = np.zeros((1, 512, 512), np.uint8)
    write_dicom(tmp_path / "IM1", pixels, XA, DistanceSourceToDetector=distance, **angles, **GEOMETRY)
    np.testing.assert_allclose(read(tmp_path / "IM1")(np.array([34.76, -14.89, -59.80]) * LPS), expected, atol=0.06)


def test_dicom_without_geometry_names_the_tag(tmp_path):
    with pytest.raises(InputError, match="no PositionerPrimaryAngle"):
        read(write_dicom(tmp_path / "x.dcm", np.zeros((1, 8, 8), np.uint8), XA, **GEOMETRY))


@pytest.mark.parametrize(
    "text",
    [
        "frame,time_s,marker,column,row\n1,0,0,1.5,2\n3,0.2,1,3,4.25\n",
        "Run 7\n\nRow (px);COLUMN;Marker;Time (s);Frame\n4,25;3;1;0,2;3\n;;;;\n2;1,5;0;0;1\n",
        "frame\ttime_ms\tmarker\tcolumn\trow\n1\t0\t0\t1.5\t2\n1\t0\t1\t\t\n3\t200\t1\t3\t4.25",
    ],
)
def test_marker_tables_as_people_save_them(text):
    table = MarkerTable.from_text(text)
    assert table.frames == [{0: (1.5, 2)}, {}, {1: (3, 4.25)}]
    np.testing.assert_allclose(table.times, [0, 0.1, 0.2])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,0,0,1,2\n0,0,0,1,3", "line 3 repeats marker 0"),
        ("0,0,0,1,5,2,5", "line 2 has more cells"),
        ("0,0,0,x,2", "line 2: column is 'x'"),
        ("0,1,0,1,2\n1,0,0,1,2", "do not increase"),
        ("0,0,-1,1,2", "whole number"),
        ("", "no rows"),
    ],
)
def test_a_bad_marker_table_is_named(rows, message):
    with pytest.raises(InputError, match=message):
        MarkerTable.from_text("frame,time_s,marker,column,row\n" + rows)
