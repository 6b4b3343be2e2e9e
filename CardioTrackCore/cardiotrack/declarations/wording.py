"""Messages are written with the command's options. For the panel, those become the names of its fields."""

import re
from functools import partial

from cardiotrack.declarations.settings import Setting
from cardiotrack.declarations.tracker import Input, Tracker

_OPTION = r"(?<![\w-])--(?:no-)?[a-z][a-z0-9-]*[a-z0-9]"
_NUMBERS = r"-?\d+(?:[.,;:-]\d+)*(?:e[+-]?\d+)?(?!\w)"
_TEXT_VALUE = r'"[^"]*"|[\w-]+(?:[,;:][\w-]+)+|\d+(?:\.\d+|-\d+)?'
_NEARBY_LETTERS = 12  # beyond a label's length, in which the words before a bracket may already have named it


def with_field_names(message: str, tracker: Tracker) -> str:
    """'Use --no-closed-cycle' as 'Use “Closed cycle: off”', and 'the heart rate (--heart-rate)' without its bracket."""
    declared: list[Input | Setting] = [*tracker.declared_inputs, *tracker.settings.declared()]
    fields = {each.flag: each for each in declared}
    fields |= {f"--no-{flag[2:]}": each for flag, each in fields.items() if each.kind is bool}

    def bracket(match: re.Match[str]) -> str:
        """Only options stand in it. It goes if the sentence has their names, or if this tracker has no such fields."""
        labels = [fields[flag].label for flag in re.findall(_OPTION, match[0]) if flag in fields]
        before = message[: match.start()].lower()
        return "" if all(label.lower() in before[-len(label) - _NEARBY_LETTERS :] for label in labels) else match[0]

    shorter = re.sub(rf" \({_OPTION}(?:, {_OPTION})*\)", bracket, message)
    for flag, field in fields.items():
        pattern = rf"(?<![\w-]){flag}(?![\w-])(?: ({_value_pattern(field)})(?![\w/-]))?"
        shorter = re.sub(pattern, partial(_named, field), shorter)
    return shorter


def _value_pattern(field: Input | Setting) -> str:
    if isinstance(field, Input) or field.kind is bool:
        return "(?!)"
    if field.choices:
        return "|".join(map(re.escape, field.choices))
    return _TEXT_VALUE if field.kind is str else _NUMBERS


def _named(field: Input | Setting, match: re.Match[str]) -> str:
    value = (match[1] or "").strip('"')
    if field.kind is bool:
        value = "on" if match[0] == field.flag else "off"
    return f"“{field.label}: {value}”" if value else f"“{field.label}”"
