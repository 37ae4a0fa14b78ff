"""The ``astropy-galext`` command."""

import errno
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

from ..interrupts import check_interrupt, interruptible
from ..notices import PROGRAM, for_command, say

__all__ = ["main"]

_MISTAKES = (ValueError, TypeError, OSError, ImportError, MemoryError)


def _is_closed_pipe(error: Exception) -> bool:
    # Windows says EINVAL. Unlike an error in writing a file, it has no name with it.
    return isinstance(error, BrokenPipeError) or (
        isinstance(error, OSError)
        and error.errno == errno.EINVAL
        and error.filename is None
    )


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command.

    Parameters
    ----------
    argv : list of str, optional
        Its arguments; by default those of the process.

    Returns
    -------
    int
        The exit status: 0 for success, 1 for a failure, 130 if interrupted. Arguments
        that cannot be parsed exit with 2.
    """
    for stream in (sys.stdout, sys.stderr):
        # A console that lacks a letter of a file's name must not fail the run.
        is_strict = getattr(stream, "errors", None) in {"strict", "surrogateescape"}
        if is_strict and hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with interruptible(ends_politely=True):
            # This takes a moment, in which Ctrl-C is not to give a traceback.
            from .arguments import parser

            check_interrupt()
            arguments = parser().parse_args(argv)
            with warnings.catch_warnings(), for_command():
                warnings.showwarning = lambda message, *_, **__: say("warning", message)
                return int(arguments.run(arguments))
    except KeyboardInterrupt:
        print(f"{PROGRAM}: interrupted; no partial output is left.", file=sys.stderr)
        return 130
    except _MISTAKES as error:
        if _is_closed_pipe(error):  # the reader, such as head, has seen enough
            with suppress(OSError, ValueError, AttributeError):
                descriptor = sys.stdout.fileno()
                os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
            return 141
        say("error", str(error) or "out of memory")
        return 1
