"""The record of what made an output in a folder, by which a rerun skips it."""

import json
import os
from pathlib import Path
from typing import Any

from ..catalog.plan import Request
from ..io.atomic import atomic_write
from .one_file import Reading
from .released_digest import is_digest_of
from .settings import are_same, as_json, settings_of

#: The hidden folder that records which settings made each output. CSV could not.
RECORDS = ".astropy-galext"
#: Format 1 holds a digest of the settings, and format 2 the settings themselves.
FORMAT = 2


def _stamp(status: os.stat_result) -> list[int]:
    return [status.st_size, status.st_mtime_ns]


class Record:
    """The record that an output has once it is made from this input, as it is now."""

    def __init__(
        self, source: Path, output: Path, request: Request, reading: Reading
    ) -> None:
        self._output, self._request, self._reading = output, request, reading
        self._path = output.parent / RECORDS / f"{output.name}.json"
        self._settings = settings_of(request, reading)
        self._input = [source.name, *_stamp(source.stat())]

    def is_stored(self) -> bool:
        """Tell whether the output is finished, and neither file has changed since."""
        try:
            stored = json.loads(self._path.read_text())
            return (
                stored["input"] == self._input
                and stored["output"] == _stamp(self._output.stat())
                and self._has_settings(stored["format"], stored["settings"])
            )
        except (OSError, ValueError, KeyError, TypeError):  # absent or damaged
            return False

    def _has_settings(self, format_: int, settings: Any) -> bool:
        if format_ == 1:
            return is_digest_of(settings, self._request, self._reading, self._output)
        return format_ == FORMAT and are_same(settings, self._settings)

    def store(self, output: os.stat_result) -> None:
        """Write the record, given the status of the finished output."""
        content = {
            "format": FORMAT,
            "settings": self._settings,
            "input": self._input,
            "output": _stamp(output),
        }
        self._path.parent.mkdir(exist_ok=True)
        with atomic_write(self._path, overwrite=True) as stream:
            stream.write(as_json(content).encode())
