"""Running a command."""

import io
import sys
from collections.abc import Sequence

from cardiotrack.base.errors import InputError
from cardiotrack.cli.arguments import COMMANDS, make_parser


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit code: 0 on success, 1 if a batch had failures, 2 for bad input, 130 when interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a narrow code page must not fail a finished run
    words = sys.argv[1:] if arguments is None else arguments
    # No option before the command takes a value, so the first word that is a command's name is the command.
    named = [word for word in words if word in COMMANDS][:1]
    try:
        options = make_parser(named).parse_args(words)
        return int(COMMANDS[options.command].code().run(options))
    except InputError as error:
        print(f"cardiotrack: error: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print(
            "cardiotrack: error: this computer ran out of memory. Crop the images or decimate the mesh.",
            file=sys.stderr,
        )
        return 2
    except KeyboardInterrupt:
        print("cardiotrack: interrupted", file=sys.stderr)
        return 130
