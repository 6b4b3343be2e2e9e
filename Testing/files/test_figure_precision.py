"""Figures as people read them, in the report, the panel and the terminal."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiotrack.files.report.page import report_page
from cardiotrack.results.summaries import with_interval
from support.cases import tracked


def shown(value, half):
    return with_interval({"edv_ml": value, "edv_ci95_ml": half}, "edv_ml")


@pytest.mark.parametrize(
    ("value", "half", "expected"),
    [
        (56.42, 4.1, "56 ± 4"),
        (112.7, 12.3, "113 ± 12"),
        (-15.96, 2.61, "-16.0 ± 2.6"),
        (8.013, 0.33, "8.0 ± 0.3"),
        (-0.02, 1.2, "0.0 ± 1.2"),
        (0.003171, 0.00024, "0.00317 ± 0.00024"),
        (32.02, math.nan, "32.0"),
        (805.46, None, "805"),
        (1234.0, None, "1234"),
        (9, None, "9"),
        (math.nan, 1.0, ""),
    ],
)
def test_a_figure_has_the_digits_that_its_interval_supports(value, half, expected):
    assert shown(value, half) == expected


@given(st.floats(-1e4, 1e4), st.floats(1e-4, 1e3))
def test_rounding_is_small_beside_the_interval(value, half):
    rounded = [float(part) for part in shown(value, half).split(" ± ")]
    assert rounded == pytest.approx([value, half], abs=0.17 * half)


def test_the_report_gives_settings_their_labels_and_units():
    settings = {"pulse_pressure": 42.0, "closed_cycle": False, "heart_rate": None, "<unknown>": 1.5}
    page = report_page(replace(tracked("aorta"), settings=settings))
    for cells in (
        ("Pulse pressure", "42 mmHg", "--pulse-pressure"),
        ("Closed cycle", "off"),
        ("Heart rate", "not given"),
        ("&lt;unknown&gt;", "1.5"),
    ):
        assert "".join(f"<td>{cell}</td>" for cell in cells) in page
