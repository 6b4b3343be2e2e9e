"""The command that tracks a simulated scan."""

import argparse
from pathlib import Path

from cardiotrack.cli.tracking import add_output, track
from cardiotrack.trackers.catalogue import TRACKERS


def add_options(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument(
        "job", nargs="?", default="aorta", choices=TRACKERS, help="the tracker to show (default: aorta)"
    )
    add_output(parser, required=False)


def run(options: argparse.Namespace) -> int:
    """Simulate the sample and track it."""
    tracker = TRACKERS[options.job]
    settings = tracker.settings.of(tracker.sample_settings)
    output = options.output or Path(f"demo-{tracker.command}")
    track(tracker, settings, tracker.sample, "Simulating the sample", output, options.overwrite)
    return 0
