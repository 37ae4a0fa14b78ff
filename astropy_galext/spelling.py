"""Name an option in a message as its reader would type it: in Python, or in a shell."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_ON_COMMAND = ContextVar("on_command", default=False)
# Each of these flags takes one item, and is repeated.
_SINGULAR = {"columns": "column", "units": "unit"}


@contextmanager
def for_command(wanted: bool = True) -> Iterator[None]:
    """Spell options as the command's flags, within this thread and block."""
    token = _ON_COMMAND.set(wanted)
    try:
        yield
    finally:
        _ON_COMMAND.reset(token)


def on_command() -> bool:
    """Tell whether messages are for the command's user."""
    return _ON_COMMAND.get()


def either(python: str, command: str) -> str:
    """Return the advice that suits the reader."""
    return command if on_command() else python


def flag(name: str) -> str:
    """Return the command's flag for an argument."""
    return "--" + _SINGULAR.get(name, name).replace("_", "-")


def option(name: str, value: Any = None) -> str:
    """Spell an argument, with any value. ``...`` is a blank for the reader to fill."""

    def python(item: Any) -> str:
        return "..." if item is ... else repr(item)

    def command(item: Any) -> str:
        return "..." if item is ... else str(item)

    if value is None:
        return either(f"{name}=", flag(name))
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{k!r}: {python(v)}" for k, v in value.items())
        flags = " ".join(f"{flag(name)} {k}={command(v)}" for k, v in value.items())
        return either(f"{name}={{{pairs}}}", flags)
    typed = flag(name) if value is True else f"{flag(name)} {command(value)}"
    return either(f"{name}={python(value)}", typed)
