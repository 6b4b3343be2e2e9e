"""The command that learns the echo tracker's statistical prior."""

import argparse
from pathlib import Path

from cardiotrack.api.tracking import evaluate_echo_prior, learn_echo_prior
from cardiotrack.cli.printing import print_table
from cardiotrack.files.priors import write_echo_prior


def add_options(parser: argparse.ArgumentParser) -> None:
    """The command's options."""
    parser.add_argument("meshes", nargs="+", type=Path, help="One beat of each subject, as for 'echo --meshes'.")
    parser.add_argument("--leave-one-out", nargs="+", type=Path, metavar="SEQ", help="Their recordings, in that order.")
    parser.add_argument("--frame-interval", type=float, metavar="N", help="In s, for sequences without times.")
    parser.add_argument("--segment", default="", metavar="TEXT", help="The segment or label of the cavity.")
    parser.add_argument("--output", type=Path, metavar="FILE", required=True, help="The .json file to write.")
    parser.add_argument("--overwrite", action="store_true", help="Replace an earlier prior.")


def run(options: argparse.Namespace) -> int:
    """Learn, evaluate if asked to, and save."""
    reading = {"segment": options.segment, "frame_interval": options.frame_interval}
    prior = learn_echo_prior(options.meshes, **reading)
    if options.leave_one_out:
        print_table(evaluate_echo_prior(options.meshes, options.leave_one_out, **reading))
    write_echo_prior(prior, options.output, overwrite=options.overwrite)
    print(f"The prior of {prior.subjects} subjects is in {options.output}.")
    return 0
