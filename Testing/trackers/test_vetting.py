"""The last check: sound results pass untouched, and spoilt ones lose exactly what rests on the fault."""

import csv
import json
import math
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from cardiotrack import Mesh, read_result, track_aorta, write_result
from cardiotrack.cli.batch.command import _rows
from cardiotrack.cli.printing import print_table
from cardiotrack.files.csv_text import csv_text
from cardiotrack.files.report.charts import charts
from cardiotrack.results.vetting import vetted
from cardiotrack.results.views import SECOND_FRAME, SECOND_STRUCTURE
from cardiotrack.trackers.catalogue import TRACKERS
from support.aorta import pulsing_slice
from support.cases import case, tracked
from support.echo import tracked_view


def with_points(result, name, frames, change):
    structure = result.structures[name]
    points = structure.points.copy()
    for frame in np.atleast_1d(frames):
        points[frame] = change(points[frame])
    return replace(result, structures={**result.structures, name: replace(structure, points=points)})


def with_value(result, region, frame, column, value):
    rows = [
        {**row, column: value} if (row["region"], row["frame"]) == (region, frame) else row
        for row in result.measurements
    ]
    return replace(result, measurements=tuple(rows))


def mirrored(points):
    return points * [-1, 1, 1]


def twisted(points):
    """An outline as a figure of eight."""
    return np.vstack([points[:40], points[40:120][::-1], points[120:]])


def row_of(result, region):
    return next(row for row in result.summary if row["region"] == region)


def lost(before, after, region):
    """The figures of the summary that became blank, each with its interval."""
    old, new = row_of(before, region), row_of(after, region)
    return {name for name in old if old[name] == old[name] and new[name] != new[name] and "ci95" not in name}


def blank_frames(result, column, region):
    return [row["frame"] for row in result.measurements if row["region"] == region and math.isnan(row[column])]


@pytest.mark.parametrize("command", TRACKERS)
def test_a_sound_result_passes_untouched(command):
    assert vetted(tracked(command)) is tracked(command)


@pytest.mark.parametrize(("result", "change"), [(tracked_view, twisted), (lambda: tracked("echo"), mirrored)])
def test_a_fold_at_end_systole_costs_the_ejection_but_not_the_edv(result, change):
    before = result()
    frame = before.summary[0]["end_systole_frame"]
    after = vetted(with_points(before, "lv-endocardium", frame, change))
    strain = "global_longitudinal_strain_percent"
    assert lost(before, after, "LV") == {"esv_ml", "stroke_volume_ml", "ejection_fraction_percent", strain}
    assert math.isnan(after.summary[0]["esv_ci95_ml"])
    assert blank_frames(after, "volume_ml", "LV") == blank_frames(after, "volume_ci95_ml", "LV") == [frame]
    assert "Figures of LV" in after.warnings[-1]
    assert f"in frame {frame}." in after.warnings[-1]


def test_a_fault_at_end_diastole_costs_the_whole_strain_curve_and_one_elsewhere_only_its_frame():
    before = tracked_view()
    after = vetted(with_value(before, "LV", before.summary[0]["end_diastole_frame"], "volume_ml", -3.0))
    assert len(blank_frames(after, "longitudinal_strain_percent", "LV")) == len(before.times)
    after = vetted(with_value(before, "LV", 14, "area_mm2", math.inf))
    assert blank_frames(after, "longitudinal_strain_percent", "LV") == [14]
    assert after.summary == before.summary


@pytest.mark.parametrize("fraction", [5008.0, -2.0, math.inf])
def test_an_impossible_ejection_fraction_takes_its_volumes_with_it(fraction):
    before = replace(tracked_view(), summary=({**tracked_view().summary[0], "ejection_fraction_percent": fraction},))
    after = vetted(before)
    assert lost(before, after, "LV") == {"edv_ml", "esv_ml", "stroke_volume_ml", "ejection_fraction_percent"}
    assert "the ejection fraction is impossible in frames" in after.warnings[-1]


def test_a_fault_in_the_second_view_spares_the_first():
    one = tracked_view()
    before = replace(
        one,
        structures={**one.structures, SECOND_STRUCTURE: one.structures["lv-endocardium"]},
        measurements=tuple({**row, SECOND_FRAME: float(row["frame"])} for row in one.measurements),
        summary=tuple({**one.summary[0], "region": name} for name in ("Biplane", "First view", "Second view")),
    )
    after = vetted(with_points(before, SECOND_STRUCTURE, one.summary[0]["end_systole_frame"], twisted))
    assert ["esv_ml" in lost(before, after, row["region"]) for row in before.summary] == [True, False, True]


def test_a_folded_right_ventricle_spares_the_left_and_loses_its_former_columns_too():
    before = tracked("biventricle")
    after = vetted(with_points(before, "rv-endocardium", range(len(before.times)), mirrored))
    assert lost(before, after, "LV") == set()
    assert {"edv_ml", "model_estimated_edv_ml", "model_estimated_ejection_fraction_percent"} <= lost(
        before, after, "RV"
    )
    assert list(after.curve("model_estimated_volume_ml")) == ["LV"]


def test_a_left_ventricle_that_is_inside_out_at_end_systole_takes_the_thickening_with_it():
    before = tracked("biventricle")
    after = vetted(with_points(before, "lv-endocardium", int(row_of(before, "LV")["end_systole_frame"]), mirrored))
    assert not {"edv_ml", "mass_g"} & lost(before, after, "LV")
    assert "ejection_fraction_percent" in lost(before, after, "LV") & lost(before, after, "RV")
    assert lost(before, after, "7 mid anterior") == {"end_systolic_wall_thickness_mm", "wall_thickening_percent"}


def test_a_negative_mass_goes_alone():
    rows = tracked("biventricle").summary
    before = replace(tracked("biventricle"), summary=({**rows[0], "mass_g": -4.0}, *rows[1:]))
    assert lost(before, vetted(before), "LV") == {"mass_g"}


def test_a_folded_wall_loses_its_peaks_and_the_rates_beside_the_frame():
    before = tracked("myocardium")
    after = vetted(with_points(before, "myocardium", 5, mirrored))
    assert "peak_circumferential_strain_percent" in lost(before, after, "Global")
    assert blank_frames(after, "radial_strain_percent", "Global") == [5]
    assert blank_frames(after, "radial_strain_rate_per_s", "Global") == [4, 5, 6]


@pytest.mark.parametrize("area", [0.0, -5.0, math.nan])
def test_a_section_without_an_area_spares_the_others(area):
    before = tracked("aorta")
    after = vetted(with_value(before, "Section 2", 3, "area_mm2", area))
    figures = {name for name in row_of(before, "Section 2") if "ci95" not in name} - {"region", "note"}
    assert lost(before, after, "Section 2") == figures
    assert lost(before, after, "Section 1") == set()
    assert "Section 2" in after.warnings[-1]


def test_a_catheter_in_its_sheath_keeps_its_negative_length():
    withdrawn = with_value(tracked("catheter"), "Catheter", 0, "inserted_length_mm", -2.0)
    assert vetted(withdrawn) is withdrawn


def test_a_report_draws_no_line_across_a_blank():
    blanked = vetted(with_value(tracked("aorta"), "Section 2", 3, "area_mm2", -1.0))
    whole, broken = ("".join(charts(each)) for each in (tracked("aorta"), blanked))
    assert broken.count("<polyline") == whole.count("<polyline") + len(blanked.curves)
    assert "nan" not in broken


def test_every_run_is_checked():
    inputs, _ = pulsing_slice()
    points = inputs.surface.points
    result = track_aorta(inputs.magnitude, Mesh.loop(np.vstack([points[:14][::-1], points[14:]])))
    assert math.isnan(result.summary[0]["min_area_mm2"])
    assert "crosses itself" in result.warnings[-1]


def spoilt(command, everywhere):
    result = tracked(command)
    frames = range(len(result.times)) if everywhere else [3, 4]
    name = next(iter(result.structures))
    change = mirrored if command in ("echo", "biventricle") else np.random.default_rng(0).permutation
    return vetted(with_points(result, name, frames, change))


SPOILT = [(command, everywhere) for command in TRACKERS if command != "catheter" for everywhere in (False, True)]


@pytest.mark.parametrize(("command", "everywhere"), SPOILT)
def test_blanks_stay_blank_in_the_files_the_terminal_and_a_batch(command, everywhere, tmp_path, capsys):
    result = spoilt(command, everywhere)
    folder = write_result(result, tmp_path / "case")
    run = json.loads((folder / "run.json").read_text("utf-8"), parse_constant=pytest.fail)
    assert "left blank" in run["warnings"][-1]
    with (folder / "measurements.csv").open(encoding="utf-8") as file:
        assert next(row for row in csv.DictReader(file) if row["frame"] == "3")[result.curves[0]] == ""
    assert 3 in blank_frames(read_result(folder), result.curves[0], result.measurements[0]["region"])
    print_table(result.summary)
    assert not re.search(r"\bnan\b", capsys.readouterr().out + (folder / "report.html").read_text("utf-8"))
    rows = _rows(SimpleNamespace(name="case", job=command), "", tmp_path)
    assert (rows[0]["status"], "left blank" in rows[0]["warnings"]) == ("done", True)
    assert not re.search(r"\bnan\b", csv_text(rows))


@pytest.mark.parametrize(("command", "everywhere"), SPOILT)
def test_blanks_stay_blank_in_the_scene_and_the_panel(command, everywhere, open_panel, monkeypatch):
    from cardiotrack.scene.inputs import add_inputs

    result, tracker = spoilt(command, everywhere), TRACKERS[command]

    def run(*_):
        yield from ()
        return result

    panel = open_panel(tracker.module)
    panel.choose(**add_inputs(tracker, case(command), "Scan"))
    monkeypatch.setattr(type(tracker), "run", run)
    shown = panel.apply().toResult()
    assert "left blank" in panel["warningsLabel"].text()
    assert not re.search(r"\bnan\b", panel["summaryLabel"].text())
    assert 3 in blank_frames(shown, result.curves[0], result.measurements[0]["region"])
