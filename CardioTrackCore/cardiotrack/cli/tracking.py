"""Each tracker's command, made from its declarations."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cardiotrack.base.steps import Progress, finish
from cardiotrack.cli.printing import print_table, print_warnings
from cardiotrack.cli.progress import ProgressBar
from cardiotrack.declarations.settings import Setting, Settings
from cardiotrack.declarations.tracker import SEQUENCE_KINDS, Kind, Tracker
from cardiotrack.files.inputs import read_inputs
from cardiotrack.files.result_folder import check_destination, write_result
from cardiotrack.results.result import Result
from cardiotrack.results.views import with_views
from cardiotrack.trackers.catalogue import TRACKERS

_SEVERAL_PATHS: dict[str, Any] = {"metavar": "PATH", "nargs": "+", "action": "extend"}


def add_options(parser: argparse.ArgumentParser) -> None:
    """Those of the parser's tracker. A setting that is not given is absent from what it returns."""
    tracker = TRACKERS[parser.get_default("command")]
    inputs = parser.add_argument_group("inputs")
    for given in tracker.declared_inputs:
        metavar = "PATH" if given.kind in SEQUENCE_KINDS else "FILE"
        form = _SEVERAL_PATHS if given.kind is Kind.STUDY else {"metavar": metavar}
        inputs.add_argument(given.flag, type=Path, required=given.required, help=given.help, **form)
    add_output(parser, required=True)
    groups: dict[str, Any] = {}
    for setting in tracker.settings.declared():
        heading = f"settings of --method {setting.method}" if setting.method else "settings"
        if heading not in groups:
            groups[heading] = parser.add_argument_group(heading)
        help_ = argparse.SUPPRESS if setting.name in tracker.settings.HIDDEN else _help(setting)
        groups[heading].add_argument(setting.flag, default=argparse.SUPPRESS, help=help_, **_form(setting))


def add_output(parser: argparse.ArgumentParser, required: bool) -> None:
    """The options that say where the result goes."""
    output = parser.add_argument_group("output")
    output.add_argument("--output", type=Path, metavar="DIR", required=required, help="The result folder to make.")
    output.add_argument("--overwrite", action="store_true", help="Replace an earlier result in that folder.")


def run(options: argparse.Namespace) -> int:
    """Track the files that the options name."""
    tracker, values = TRACKERS[options.command], vars(options)
    chosen = {each.name: values[each.name] for each in tracker.settings.declared() if each.name in values}
    settings = tracker.settings.of(chosen)
    paths = {each.name: values[each.name] for each in tracker.declared_inputs}
    track(
        tracker, settings, lambda: read_inputs(tracker, paths, settings), "Reading", options.output, options.overwrite
    )
    return 0


def track(
    tracker: Tracker, settings: Settings, get_inputs: Callable[[], Any], getting: str, output: Path, overwrite: bool
) -> None:
    """Run under a progress bar, whose first activity is `getting`; then save the result and print its summary."""
    check_destination(output, overwrite)
    with ProgressBar(sys.stderr) as bar:
        bar(Progress(0, getting))
        inputs = get_inputs()
        result = with_views(finish(tracker.run(inputs, settings), bar), inputs)
        bar(Progress(1, "Writing"))
        folder = write_result(result, output, overwrite=overwrite)
    _show(result, folder)


def _show(result: Result, folder: Path) -> None:
    print_warnings(result.warnings)
    print_table(result.summary)
    if unit := result.settings.get("velocity_unit", "auto").replace("auto", ""):
        print(f"Velocities were read as {unit}.")
    print(f"The result is in {folder}; open report.html there.")


def _form(setting: Setting) -> dict[str, Any]:
    if setting.kind is bool:
        return {"action": argparse.BooleanOptionalAction}
    if setting.choices:
        return {"choices": setting.choices}
    return {"type": setting.kind, "metavar": "TEXT" if setting.kind is str else "N"}


def _help(setting: Setting) -> str:
    default = setting.show(setting.default)
    facts = ["" if setting.choices else setting.allowed, default and f"default: {default}"]
    details = "; ".join(filter(None, facts))
    return (f"{setting.help} ({details})" if details else setting.help).replace("%", "%%")
