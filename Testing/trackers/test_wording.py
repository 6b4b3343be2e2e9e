"""Messages as the panel shows them."""

import ast
import re
from pathlib import Path

import pytest

import cardiotrack
from cardiotrack.declarations.wording import with_field_names
from cardiotrack.trackers.catalogue import TRACKERS

LIBRARY = Path(cardiotrack.__file__).parent
OPTION = re.compile(r"(?<![\w-])--[a-z]")


@pytest.mark.parametrize(
    ("command", "message", "expected"),
    [
        (
            "aorta",
            "Set the frame interval (--frame-interval) or the heart rate (--heart-rate).",
            "Set the frame interval or the heart rate.",
        ),
        ("aorta", "Check its unit (--velocity-unit, --venc).", "Check its unit (“Velocity unit”, “VENC”)."),
        ("aorta", "Use --velocity-unit siemens-raw and --venc.", "Use “Velocity unit: siemens-raw” and “VENC”."),
        ("aorta", "Check --velocity-unit: cm/s would fit.", "Check “Velocity unit”: cm/s would fit."),
        ("aorta", "--flip-velocity would reverse it.", "“Flip velocity” would reverse it."),
        ("aorta", "Give the other too (--velocity-2).", "Give the other too (“Second velocity”)."),
        ("echo", "Try --cycle open.", "Try “Cycle: open”."),
        ("echo", "or turn off Check landmarks (--no-check-landmarks).", "or turn off Check landmarks."),
        ("echo", "Surface 'a--b --mine': it is empty.", "Surface 'a--b --mine': it is empty."),
        ("catheter", "Give --tip-marker 1 to confirm.", "Give “Tip marker: 1” to confirm."),
        ("myocardium", "Use --reversed-frames 4-6,9.", "Use “Reversed frames: 4-6,9”."),
        ("myocardium", "Use --velocity-scale 0.1.", "Use “Velocity scale: 0.1”."),
        ("biventricle", 'Use --label-values "LV blood,wall".', "Use “Label values: LV blood,wall”."),
        ("biventricle", "Use --label-values 3,2,1.", "Use “Label values: 3,2,1”."),
        ("biventricle", "or use --third-axis-is-time.", "or use “Third axis is time: on”."),
    ],
)
def test_an_option_becomes_its_field(command, message, expected):
    assert with_field_names(message, TRACKERS[command]) == expected


def texts_in(*folders):
    """Every string with an option in it, but for docstrings."""
    for path in (path for folder in folders for path in (LIBRARY / folder).rglob("*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in set(nodes) - docstrings:
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and OPTION.search(node.value):
                yield node.value


@pytest.mark.parametrize("command", TRACKERS)
def test_no_message_of_a_tracker_keeps_an_option(command):
    shown = [with_field_names(text, TRACKERS[command]) for text in texts_in(f"trackers/{command}")]
    assert len(shown) > 5
    assert list(filter(OPTION.search, shown)) == []


def test_each_shared_message_fits_some_tracker():
    for text in texts_in("imaging", "engine", "scene", "results"):
        assert any(not OPTION.search(with_field_names(text, tracker)) for tracker in TRACKERS.values()), text
