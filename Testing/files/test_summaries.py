"""Summaries whose rows are of several kinds."""

import csv
import io

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cardiotrack import read_result, write_result
from cardiotrack.cli.printing import print_table
from cardiotrack.files.csv_text import csv_text
from cardiotrack.files.result_reader import read_run
from cardiotrack.results.columns import title
from cardiotrack.results.summaries import summary_tables
from support.egg import exact_result, summary


def test_ventricles_and_segments_get_a_table_each():
    ventricles, segments = summary_tables(summary())
    assert ventricles.lines == [
        ["Region", "LV", "RV"],
        ["EDV (ml)", "113 ± 11", "140 ± 14"],
        ["ESV (ml)", "36 ± 4", "70 ± 7"],
        ["Ejection fraction (%)", "68 ± 7", ""],
        ["Mass (g)", "121 ± 12", ""],
        ["Peak twist (°)", "9.0 ± 0.9", ""],
        ["End-systole frame", "5", "5"],
    ]
    assert ventricles.notes == [
        "Measured (LV): EDV, ESV, EF, mass.",
        "Inferred (LV): twist.",
        "Inferred (RV): EDV, ESV.",
    ]
    assert segments.lines[0] == ["Region", "Wall thickness (mm)", "Wall thickening (%)", "Basis"]
    assert segments.lines[1] == ["1 basal anterior", "1.00 ± 0.10", "-15.0 ± 1.5", "measured"]
    assert segments.lines[-1] == ["16 apical lateral", "16.0 ± 1.6", "60 ± 6", "inferred"]


def test_a_former_name_is_shown_where_it_stands_alone_and_torsion_is_called_twist():
    (table,) = summary_tables([{"region": "LV", "model_estimated_edv_ml": 120.0, "peak_torsion_degrees": 8.0}])
    assert table.lines[1:] == [["Model estimated EDV (ml)", "120"], ["Peak twist (°)", "8"]]
    assert title("torsion_degrees") == "Twist (°)"


@given(st.lists(st.lists(st.booleans(), min_size=8, max_size=8), min_size=1, max_size=12))
def test_every_figure_is_shown_once_and_no_line_is_empty(filled):
    columns = [f"{letter}{kind}_mm" for letter in "abcd" for kind in ("", "_ci95")]
    rows = [
        {"region": f"Row {row}"}
        | {column: 10.0 * row + place if own[place] else np.nan for place, column in enumerate(columns)}
        for row, own in enumerate(filled)
    ]
    shown = []
    for lines, _ in summary_tables(rows):
        body = np.array(lines)[1:, 1:]
        assert (body != "").any(0).all()
        assert (body != "").any(1).all()
        assert not any(cell.startswith(" ±") or cell.endswith("± ") for cell in body.ravel())
        shown += [float(cell.partition(" ± ")[0]) for cell in body.ravel() if cell]
    assert sorted(shown) == [row[column] for row in rows for column in columns[::2] if not np.isnan(row[column])]


def test_the_terminal_shows_both_tables_and_the_notes(capsys):
    print_table(summary())
    ventricles, segments = capsys.readouterr().out.split("\n\n")
    assert ventricles.splitlines()[-1] == "Inferred (RV): EDV, ESV."
    assert len({len(line) for line in segments.splitlines()}) == 1


def test_text_survives_the_result_folder_and_a_batchs_table(tmp_path):
    folder = write_result(exact_result(np.arange(3) / 3), tmp_path / "result")
    np.testing.assert_equal(read_result(folder).summary, summary())
    table = csv.DictReader(io.StringIO(csv_text(read_run(folder)["summary"])))
    assert [row["measured"] for row in table] == [row["measured"] for row in summary()]
