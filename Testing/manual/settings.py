"""The reference page of settings, made whole from the trackers' declarations."""

from pathlib import Path

from cardiotrack.trackers.catalogue import TRACKERS

DOCS = Path(__file__).parents[2] / "docs"
PAGE = DOCS / "settings.md"

_INTRODUCTION = """\
<!-- Written by `python dev.py docs`. To change a row, change the setting's declaration. -->

# Settings

A first run needs few of these, and each module's tutorial names them. A default of *auto* is worked out from the data.
Frames are counted from 0.

| Where | How a setting is given |
| --- | --- |
| The panel | By its name. Those in bold below are under **Settings**, and the others under **Advanced**. **Segment** \
appears under **Inputs** once a segmentation is chosen. |
| The command line | By its option, as in `--pulse-pressure 45`. To turn a switch off, put `no-` before its name, \
as in `--no-closed-cycle`. |
| Python, or a table of cases | By its option with underscores, as in `pulse_pressure`. |"""

_COLUMNS = ("Setting", "Option", "Default", "Values", "Meaning")


def current_page():
    """The page's text as it should be."""
    shared = _shared_settings()
    rows = [[*_cells(setting), _commands_in_words(commands)] for setting, commands in shared.items()]
    parts = [_INTRODUCTION, "## Shared by several modules", _table((*_COLUMNS, "Commands"), rows)]
    for command, tracker in TRACKERS.items():
        parts += _module_section(command, [each for each in tracker.settings.offered() if each not in shared])
    return "\n\n".join(parts) + "\n"


def write_page():
    PAGE.write_text(current_page(), "utf-8")


def _shared_settings():
    """Those that several trackers declare alike, each with those trackers' commands."""
    commands = {}
    for command, tracker in TRACKERS.items():
        for setting in tracker.settings.offered():
            commands.setdefault(setting, []).append(command)
    return {setting: own for setting, own in commands.items() if len(own) > 1 and not setting.method}


def _module_section(command, settings):
    title = (DOCS / f"{command}.md").read_text("utf-8").splitlines()[0].removeprefix("# ")
    parts = [f"## {title}", f"[`cardiotrack {command}`]({command}.md) takes these as well as the shared settings."]
    for method in dict.fromkeys(["", *(each.method for each in settings)]):
        if method:
            parts.append("Only with " + " or ".join(f"`--method {name}`" for name in method.split(" or ")) + ":")
        parts.append(_table(_COLUMNS, [_cells(each) for each in settings if each.method == method]))
    return parts


def _cells(setting):
    name = f"**{setting.label}**" if setting.main else setting.label
    if setting.files_only:
        name += " (not in the panel)"
    return [name, f"`{setting.flag}`", setting.show(setting.default), setting.allowed, setting.help]


def _commands_in_words(commands):
    return "all" if len(commands) == len(TRACKERS) else ", ".join(f"`{command}`" for command in commands)


def _table(columns, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, ["---"] * len(columns), *rows])
