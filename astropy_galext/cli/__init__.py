"""The ``astropy-galext`` command."""

import errno
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ..notices import for_command
from .arguments import parser
from .commands import PROGRAM, say

__all__ = ["main"]

_MISTAKES = (ValueError, TypeError, OSError, ImportError, MemoryError)


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Let a polite kill clean up as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous or signal.SIG_DFL)


def _show_warning(message: Any, *args: Any, **kwargs: Any) -> None:
    say("warning", message)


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
        if getattr(stream, "errors", None) in {"strict", "surrogateescape"} and hasattr(
            stream, "reconfigure"
        ):
            stream.reconfigure(errors="backslashreplace")
    arguments = parser().parse_args(argv)
    try:
        with warnings.catch_warnings(), _termination_as_interrupt(), for_command():
            warnings.showwarning = _show_warning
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
