"""The record of what made an output in a folder, by which a rerun skips it."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path

from ..catalog.plan import Request
from ..io.atomic import atomic_write
from ..version import __version__
from .one_file import Reading
from .released_digest import is_digest_of
from .settings import are_same, as_json, settings_of

#: The hidden folder that records which settings made each output. CSV could not.
RECORDS = ".astropy-galext"
#: Format 1 holds a digest of the settings, and format 2 the settings themselves.
FORMAT = 2


def _stamp(status: os.stat_result) -> list[int]:
    return [status.st_size, status.st_mtime_ns]


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]


class Record:
    """The record that an output has once it is made from this input, as it is now."""

    def __init__(
        self, source: Path, output: Path, request: Request, reading: Reading
    ) -> None:
        self._output, self._request, self._reading = output, request, reading
        self._path = output.parent / RECORDS / f"{output.name}.json"
        self._settings = settings_of(request, reading)
        self._input = [source.name, *_stamp(source.stat())]
        self._draft: Path | None = None
        #: Whether an earlier release made the output that `is_stored` has found.
        self.is_outdated = False

    def _draft_of(self, output: os.stat_result) -> Path:
        """Return where a record waits until it is known which run's output stands."""
        return self._path.with_suffix(f".{output.st_size}-{output.st_mtime_ns}.json")

    def is_stored(self) -> bool:
        """Tell whether the output is finished, and neither file has changed since."""
        try:
            output = self._output.stat()
            try:
                stored = json.loads(self._draft_of(output).read_text())
            except FileNotFoundError:
                stored = json.loads(self._path.read_text())
            # Releases before 0.4 did not name themselves.
            release = stored.get("release", "0")
            self.is_outdated = _numbers(release) < _numbers(__version__)
            if stored["input"] != self._input or stored["output"] != _stamp(output):
                return False
            format_, made = stored["format"], stored["settings"]
            if format_ == 1:
                return is_digest_of(made, self._request, self._reading, self._output)
            return format_ == FORMAT and are_same(made, self._settings)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):  # or damaged
            return False

    def store(self, output: os.stat_result) -> None:
        """Write a draft of the record, given the status of the finished output."""
        content = {
            "format": FORMAT,
            "release": __version__,
            "settings": self._settings,
            "input": self._input,
            "output": _stamp(output),
        }
        self._path.parent.mkdir(exist_ok=True)
        self._draft = self._draft_of(output)
        with atomic_write(self._draft, overwrite=True) as stream:
            stream.write(as_json(content).encode())

    def settle(self) -> None:
        """Make the draft the record if this run's output stands, or else drop it."""
        if self._draft is None:
            return
        with suppress(OSError):  # a draft serves as well
            output = self._output
            if output.exists() and self._draft_of(output.stat()) == self._draft:
                self._draft.replace(self._path)
            else:
                self._draft.unlink()
