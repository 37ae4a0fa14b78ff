"""Warnings and refusals, and how their cures are typed in Python or in a shell."""

import os
import re
import shlex
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import groupby
from typing import Any, NamedTuple, Self, TypeVar

from astropy.utils.exceptions import AstropyUserWarning

E = TypeVar("E", bound=Exception)

PROGRAM = "astropy-galext"
#: What a command shows for the part of an option that only the user knows.
BLANKS = {
    "columns": "<COLUMN>",
    "distance": "<COLUMN>",
    "units": "<UNIT>",
    "input_frame": "<FRAME>",
    "radial_velocity_frame": "<SUN>",
}
_ON_COMMAND = ContextVar("on_command", default=False)
# Each of these flags takes one item, and is repeated.
_SINGULAR = {"columns": "column", "units": "unit"}


class GalextWarning(AstropyUserWarning):
    """The class of all this package's warnings, by which they can be filtered."""


class Cure(NamedTuple):
    """Options that would cure a problem. A value of ``...`` is for the user to fill."""

    #: The words that lead to them, such as "If it is in hours".
    when: str
    options: Mapping[str, Any]


def cure(when: str, **options: Any) -> Cure:
    """Return the cure that gives these arguments of `transform_table`."""
    return Cure(when, options)


class Notice(str):
    """A warning or a refusal: its problem, the columns concerned, and its cures.

    Code looks only at those parts. It is also its own text, for the person who is
    running Python or the command, since programs expect that in an exception's
    ``args`` and in a summary's warnings.
    """

    problem: str
    cures: tuple[Cure, ...]
    columns: tuple[str, ...]
    #: The file that it is about, and the line.
    file: str | None
    line: int | None
    #: Whole sentences that follow the cures.
    closing: tuple[str, ...]

    def __new__(
        cls,
        problem: str,
        *cures: Cure,
        columns: Iterable[str] = (),
        file: str | None = None,
        line: int | None = None,
        closing: Iterable[str] = (),
    ) -> Self:
        """Make a notice, whose text has the problem first and then one cure a line."""
        place = file if line is None else f"{file}, line {line}"
        lines, closing = (
            [problem if file is None else f"{place}: {problem}"],
            (*closing,),
        )
        for when, alike in groupby(cures, key=lambda each: each.when):
            lines += [f"{when}:", *(f"  {spelt(each.options)}" for each in alike)]
        self = super().__new__(cls, "\n".join([*lines, *closing]))
        self.problem, self.cures, self.columns = problem, cures, tuple(columns)
        self.file, self.line, self.closing = file, line, closing
        return self

    @classmethod
    def of(cls, said: str | BaseException) -> "Notice":
        """Return the notice in an exception, or that of plain text, with no cures."""
        inner = said.args[0] if isinstance(said, BaseException) and said.args else said
        return inner if isinstance(inner, Notice) else cls(str(said) or repr(said))

    def but(self, **changes: Any) -> "Notice":
        """Return a notice with other parts."""
        parts = vars(self) | changes
        return Notice(parts.pop("problem"), *parts.pop("cures"), **parts)


def amended(refusal: E, *more: str, **changes: Any) -> E:
    """Return a refusal of the same class, with other parts or more at its end."""
    if len(refusal.args) != 1:  # such as a UnicodeError, which is not ours to remake
        return refusal
    notice = Notice.of(refusal).but(**changes)
    return type(refusal)(notice.but(closing=(*notice.closing, *more)))


def warn(notices: Iterable[str]) -> None:
    """Warn, as from the line that called the public function that calls this."""
    for notice in notices:
        warnings.warn(Notice.of(notice), GalextWarning, stacklevel=3)


def say(kind: str, message: object) -> None:
    """Print the command's error or warning."""
    print(f"{PROGRAM}: {kind}: {message}", file=sys.stderr)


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
    """Spell an argument within a sentence, with any value."""
    return either(f"{name}=", flag(name)) if value is None else spelt({name: value})


def spelt(options: Mapping[str, Any]) -> str:
    """Return options as their reader would type them."""
    if on_command():
        return for_shell(flags_of(options))
    return ", ".join(f"{name}={_in_python(value)}" for name, value in options.items())


def _in_python(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{key!r}: {_in_python(item)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    return "..." if value is ... else repr(value)


def flags_of(options: Mapping[str, Any]) -> Iterator[str]:
    """Yield the command's words for some options."""
    for name, value in options.items():
        if value is True:
            yield flag(name)
            continue
        is_keyed = isinstance(value, Mapping)
        for key, item in value.items() if is_keyed else [(None, value)]:
            word = (
                _as_word(name, item) if key is None else f"{key}={_as_word(name, item)}"
            )
            # A word that begins with a dash would pass for a flag.
            yield from (
                [f"{flag(name)}={word}"] if word[:1] == "-" else [flag(name), word]
            )


def _as_word(name: str, value: Any) -> str:
    if isinstance(value, list):
        return ",".join(_as_word(name, item) for item in value) or "none"
    if value is ...:
        return BLANKS.get(name, "<VALUE>")
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    # These flags take lists, and --column also takes values such as 2km/s.
    is_unclear = name in ("columns", "keep") and re.search(r",|^\s*[\d.+-]", text)
    return f'"{text}"' if is_unclear and isinstance(value, str) else text


def for_shell(words: Iterable[str]) -> str:
    """Return words as one line of this system's shell."""
    if os.name != "nt":
        return shlex.join(words)
    plain = re.compile(r"[\w./\\:=-]+")
    return " ".join(
        word if plain.fullmatch(word) else '"' + word.replace('"', '\\"') + '"'
        for word in words
    )
