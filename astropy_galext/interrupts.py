"""Make sure that Ctrl-C ends a run, whatever a library does with its exception."""

import signal
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

#: The exceptions that signals have raised in this run. Its threads share the list.
_RAISED: ContextVar[list[BaseException]] = ContextVar("raised")


def check_interrupt() -> None:
    """Raise the exception of any signal that this run has had."""
    for exception in _RAISED.get([]):
        raise exception from None


def _handle(raised: list[BaseException], usual: Any, number: int, frame: Any) -> None:
    try:
        usual(number, frame)
    except BaseException as exception:
        raised.append(exception)
        # pyarrow swallows what its import of pandas raises, and leaves that half done.
        files = (each.f_code.co_filename for each, _ in traceback.walk_stack(frame))
        if raised[1:] or not any("importlib._bootstrap" in name for name in files):
            raise


@contextmanager
def interruptible(ends_politely: bool = False) -> Iterator[None]:
    """Remember signals for `check_interrupt`, which is also called at the end.

    With ``ends_politely``, SIGTERM cleans up as Ctrl-C does.
    """
    if threading.current_thread() is not threading.main_thread() or (
        _RAISED.get(None) is not None
    ):
        yield
        return
    raised: list[BaseException] = []
    with ExitStack() as stack:
        stack.callback(_RAISED.reset, _RAISED.set(raised))
        for number in (signal.SIGINT, signal.SIGTERM):
            usual = previous = signal.getsignal(number)
            if ends_politely and number == signal.SIGTERM:
                usual = signal.default_int_handler
            if callable(usual):  # else the system ends the process, or ignores it
                signal.signal(number, partial(_handle, raised, usual))
                stack.callback(signal.signal, number, previous or signal.SIG_DFL)
        try:
            yield
        except Exception:
            check_interrupt()  # a library may have turned it into an error of its own
            raise
        check_interrupt()
