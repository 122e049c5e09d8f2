"""The command line. Only here does an error become a message and an exit code."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial

from nearmatch.cli.flags import FlagSpelling, separate_valued
from nearmatch.cli.output import printable
from nearmatch.exit_codes import exit_code, explain_error
from nearmatch.model.messages import spell
from nearmatch.model.warning import warnings_to


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return 0 if it is done, 1 if it failed, 2 for bad input and 3 after a timeout."""
    from nearmatch.cli.app import COMMANDS, build_app

    words = separate_valued(sys.argv[1:] if arguments is None else arguments)
    app = build_app(words[0] if words and words[0] in COMMANDS else None)

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal's encoding lacks
    try:
        try:
            with warnings.catch_warnings(), warnings_to(partial(_show_once, set())):
                warnings.showwarning = _show_warning
                app(args=words, prog_name="nearmatch")
        finally:
            sys.stdout.flush()
    except SystemExit as done:
        return done.code if isinstance(done.code, int) else int(done.code is not None)
    except BrokenPipeError:  # the reader has all that it wants, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if os.environ.get("NEARMATCH_DEBUG"):
            raise
        print(f"Error: {printable(explain_error(error, FlagSpelling()), keep=chr(10))}", file=sys.stderr)
        return exit_code(error)
    return 0


def _show_once(shown: set[str], warning: Warning) -> None:
    if str(warning) not in shown:
        shown.add(str(warning))
        _show_warning(warning)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Without the line of source code, which says nothing to a command's user."""
    print(f"Warning: {printable(spell(message, FlagSpelling()), keep=chr(10))}", file=sys.stderr)
