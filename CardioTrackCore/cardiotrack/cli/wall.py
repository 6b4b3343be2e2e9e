"""The command that exports the aorta's moving wall for a flow solver."""

import argparse
from pathlib import Path

from cardiotrack.cli.printing import print_warnings
from cardiotrack.files.wall_folder import UNITS, wall_record, write_wall


def add_options(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("result", type=Path, help="A result folder of the aorta.")
    parser.add_argument(
        "--steps",
        type=int,
        metavar="N",
        help="Time steps, which give N + 1 surfaces. (default: one per frame interval)",
    )
    parser.add_argument("--unit", choices=UNITS, default="mm", help="Of the lengths written. (default: mm)")
    parser.add_argument("--output", type=Path, required=True, metavar="DIR", help="The folder to make.")
    parser.add_argument("--overwrite", action="store_true", help="Replace a wall that this command wrote earlier.")


def run(options: argparse.Namespace) -> int:
    """Write the folder, pass the warnings on, and say what time it covers."""
    folder = write_wall(options.result, options.output, options.steps, unit=options.unit, overwrite=options.overwrite)
    record = wall_record(folder)
    print_warnings(record["warnings"])
    span = "a cycle of" if record["periodic"] else "the recorded"
    print(
        f"The wall is in {folder}: {record['steps']} steps over {span} {record['duration_s']:.4g} s, in {options.unit}."
    )
    return 0
