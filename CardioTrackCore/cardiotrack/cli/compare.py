"""The command that scores a result against a reference."""

import argparse
from pathlib import Path

import numpy as np

from cardiotrack.api.scoring import compare
from cardiotrack.base.errors import InputError
from cardiotrack.cli.printing import print_table
from cardiotrack.files.atomic import write_text
from cardiotrack.files.csv_text import csv_text


def add_options(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("result", type=Path, help="A result folder.")
    parser.add_argument(
        "reference", type=Path, help="Another, a .pvd file, a folder of numbered surfaces, or label maps."
    )
    parser.add_argument(
        "--structure", default="", metavar="NAME", help="The result's structure that the reference shows."
    )
    parser.add_argument("--segment", default="", metavar="TEXT", help="The reference's segment or label.")
    parser.add_argument("--output", type=Path, metavar="FILE", help="Also write the table as CSV.")
    parser.add_argument("--overwrite", action="store_true", help="Replace an earlier table.")


def run(options: argparse.Namespace) -> int:
    """Print the table, with each structure's means."""
    output = options.output
    if (
        output
        and output.exists()
        and not (options.overwrite and output.is_file() and output.read_bytes().startswith(b"frame,time_s,region,dice"))
    ):
        raise InputError(
            f"--output {output}: it exists. Choose a new name, or add --overwrite to replace a comparison."
        )
    rows = compare(options.result, options.reference, structure=options.structure, segment=options.segment)
    for name in dict.fromkeys(row["region"] for row in rows):
        own = [row for row in rows if row["region"] == name]
        means = {column: float(np.mean([row[column] for row in own])) for column in list(own[0])[3:]}
        print(name)
        print_table(
            [
                {"frame": row["frame"]} | {column: row[column] for column in means}
                for row in [*own, {"frame": "Mean", **means}]
            ]
        )
    if output:
        write_text(output, csv_text(rows))
    return 0
