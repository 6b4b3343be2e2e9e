"""The commands and their options, made from the trackers' declarations."""

import argparse
from pathlib import Path
from typing import Any

from cardiotrack.cli import compare, inspecting, labels, prior, wall
from cardiotrack.cli.batch import command as batch
from cardiotrack.declarations.settings import Setting
from cardiotrack.declarations.tracker import SEQUENCE_KINDS, Kind, Tracker
from cardiotrack.trackers.catalogue import TRACKERS
from cardiotrack.version import VERSION

TOOLS: dict[str, Any] = {
    "batch": batch,
    "compare": compare,
    "echo-prior": prior,
    "inspect": inspecting,
    "labels": labels,
    "wall": wall,
}
"""Commands other than tracking: modules with a SUMMARY, add_options(parser) and run(options)."""

_SEVERAL_PATHS: dict[str, Any] = {"metavar": "PATH", "nargs": "+", "action": "extend"}


def make_parser() -> argparse.ArgumentParser:
    """The parser. A setting that is not given is absent from what it returns."""
    parser = argparse.ArgumentParser(
        prog="cardiotrack", description="Track the aorta, the heart and catheters in image sequences. For research use."
    )
    parser.add_argument("--version", action="version", version=f"cardiotrack {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when a later option shares its start.
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    for tracker in TRACKERS.values():
        _add_tracker(command(tracker.command, tracker.summary), tracker)
    demo = command("demo", "Simulate a sample scan and track it.")
    demo.add_argument("job", nargs="?", default="aorta", choices=TRACKERS, help="the tracker to show (default: aorta)")
    _add_output(demo, required=False)
    for name, tool in TOOLS.items():
        tool.add_options(command(name, tool.SUMMARY))
    return parser


def _add_tracker(parser: argparse.ArgumentParser, tracker: Tracker) -> None:
    inputs = parser.add_argument_group("inputs")
    for given in tracker.declared_inputs:
        metavar = "PATH" if given.kind in SEQUENCE_KINDS else "FILE"
        form = _SEVERAL_PATHS if given.kind is Kind.STUDY else {"metavar": metavar}
        inputs.add_argument(given.flag, type=Path, required=given.required, help=given.help, **form)
    _add_output(parser, required=True)
    groups: dict[str, Any] = {}
    for setting in tracker.settings.declared():
        heading = f"settings of --method {setting.method}" if setting.method else "settings"
        if heading not in groups:
            groups[heading] = parser.add_argument_group(heading)
        help_ = argparse.SUPPRESS if setting.name in tracker.settings.HIDDEN else _help(setting)
        groups[heading].add_argument(setting.flag, default=argparse.SUPPRESS, help=help_, **_form(setting))


def _add_output(parser: argparse.ArgumentParser, required: bool) -> None:
    output = parser.add_argument_group("output")
    output.add_argument("--output", type=Path, metavar="DIR", required=required, help="The result folder to make.")
    output.add_argument("--overwrite", action="store_true", help="Replace an earlier result in that folder.")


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
