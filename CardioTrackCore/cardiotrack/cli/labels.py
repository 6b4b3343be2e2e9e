"""The command that turns a result into label maps."""

import argparse
from pathlib import Path

from cardiotrack.api.labels import study_of, to_labels
from cardiotrack.cli.printing import print_warnings
from cardiotrack.files.label_writer import check_label_destination, write_labels
from cardiotrack.files.result_reader import read_result
from cardiotrack.imaging.stacking import are_parallel


def add_options(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("result", type=Path, help="A result folder.")
    parser.add_argument(
        "--images", type=Path, nargs="+", action="extend", required=True, metavar="PATH", help="What it was tracked in."
    )
    parser.add_argument("--output", type=Path, required=True, metavar="FILE", help="A .seq.nrrd, .nii.gz or .nii file.")
    parser.add_argument("--overwrite", action="store_true", help="Replace labels that this command wrote earlier.")


def run(options: argparse.Namespace) -> int:
    """Write the file, and say which slices of the main view it does not cover."""
    check_label_destination(options.output, options.overwrite)
    result = read_result(options.result)
    study = study_of(result, options.images)
    write_labels(to_labels(result, study), options.output, overwrite=options.overwrite)
    main, *others = study.cines
    warnings = list(study.notes)
    if beside := [name for name in others if are_parallel(study.cines[name].grid, study.main.grid)]:
        warnings.append(f"The labels leave out {', '.join(beside)}, which cannot be on one grid with {main}.")
    print_warnings(warnings)
    print(f"The labels are in {options.output}: {len(result.times)} frames on the grid of {main}.")
    return 0
