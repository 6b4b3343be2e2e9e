"""The commands. A command's code is imported only for its options or its run, so listing them is quick."""

import argparse
from collections.abc import Container
from importlib import import_module
from typing import Any, NamedTuple

from cardiotrack.trackers.catalogue import LISTINGS
from cardiotrack.version import VERSION


class Command(NamedTuple):
    """`module` lies in this package, and has add_options(parser) and run(options), which returns the exit code."""

    module: str
    summary: str

    def code(self) -> Any:
        """The module, imported."""
        return import_module(f"cardiotrack.cli.{self.module}")


COMMANDS = {
    **{name: Command("tracking", listing.summary) for name, listing in LISTINGS.items()},
    "demo": Command("demo", "Simulate a sample scan and track it."),
    "batch": Command(
        "batch.command", "Run a table of cases, on local processes or a Dask cluster. A second run resumes."
    ),
    "compare": Command(
        "compare", "Score a result against a reference: Dice, mean and Hausdorff distance, and volume error, per frame."
    ),
    "echo-prior": Command("prior", "Learn the prior of 'echo --smoother statistical' from your own mesh sequences."),
    "inspect": Command(
        "inspecting", "List the series in a folder, DICOMDIR, zip archive or file, and say how each would be read."
    ),
    "labels": Command(
        "labels", "Write a result as labels on its images' grid: 1 LV cavity, 2 LV myocardium, 3 RV cavity."
    ),
    "wall": Command("wall", "Write an aorta result's moving wall as a boundary for a flow solver."),
}


def make_parser(with_options: Container[str] = COMMANDS) -> argparse.ArgumentParser:
    """A parser that lists every command, and knows the options of those named."""
    parser = argparse.ArgumentParser(
        prog="cardiotrack", description="Track the aorta, the heart and catheters in image sequences. For research use."
    )
    parser.add_argument("--version", action="version", version=f"cardiotrack {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        # An abbreviation that works today would break when a later option shares its start.
        own = commands.add_parser(name, help=command.summary, description=command.summary, allow_abbrev=False)
        own.set_defaults(command=name)
        if name in with_options:
            command.code().add_options(own)
    return parser
