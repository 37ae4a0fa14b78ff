"""Look a track up in the files of galstreams, which takes minutes to import."""

import re
from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..extras import installed
from .solar_sets import ads

_HEADING = ["Imp", "On", "TrackName", "Name", "TrackRefs"]


class Track(NamedTuple):
    """A track's pole and mid point as ICRS degrees, and how to cite it."""

    pole: tuple[float, float]
    middle: tuple[float, float]
    citation: str


def _changed(path: Path, fault: object) -> ValueError:
    return ValueError(
        f"The installed galstreams does not have the layout of version 1.2: {path} "
        f"cannot be read ({fault}). Install the 'streams' extra: "
        "astropy-galext[streams]."
    )


def _folder() -> Path:
    spec = find_spec("galstreams") if installed("galstreams") else None
    if spec is None or not spec.submodule_search_locations:
        raise ImportError(
            "These frames need the files of galstreams, which is not installed. "
            "Install the 'streams' extra: astropy-galext[streams]."
        )
    return Path(next(iter(spec.submodule_search_locations)))


def _entries(path: Path) -> list[list[str]]:
    try:
        heading, *lines = path.read_text("utf-8").splitlines()
    except (OSError, ValueError) as error:
        raise _changed(path, error) from None
    rows = [row[:5] for row in map(str.split, lines) if row and row[0][0] != "#"]
    if heading.lstrip("# ").split()[:5] != _HEADING or {*map(len, rows)} != {5}:
        raise _changed(path, f"its columns do not begin with {' '.join(_HEADING)}")
    return rows


def _choose(entries: list[list[str]], name: str) -> list[str]:
    wanted = name.strip().lower()
    of_stream = [entry for entry in entries if entry[3].lower() == wanted]
    found = (
        [entry for entry in entries if entry[2].lower() == wanted]
        or [entry for entry in of_stream if entry[1] == "1"]
        or of_stream
    )
    if len(found) == 1:
        return found[0]
    if found:
        raise ValueError(
            f"galstreams has no one default track for {name!r}. Choose among: "
            f"{', '.join(entry[2] for entry in found)}."
        )
    names = {known.lower(): known for entry in entries for known in entry[2:4]}
    nearest = [names[key] for key in get_close_matches(wanted, names, 6, cutoff=0.0)]
    raise ValueError(
        f"galstreams has no track or stream {name!r}. The nearest are: "
        f"{', '.join(nearest)}."
    )


def find_track(name: str) -> Track:
    """Return the track of this name, or the default one of this stream."""
    if not isinstance(name, str):
        raise TypeError(f"name must be that of a track or a stream, got {name!r}.")
    folder = _folder()
    entries = _entries(folder / "lib" / "master_log.txt")
    kind, _, track, stream, source = _choose(entries, name)
    path = folder / "tracks" / f"track.{kind}.{stream}.{source}.summary.ecsv"
    try:
        # Plain columns, without the header's objects, which another astropy saved.
        text = path.read_text("utf-8")
        header = re.sub(r"(?ms)^# meta:.*?(?=^# schema|^[^#])", "", text)
        (row,) = QTable.read(header, format="ascii.ecsv")
        pole, middle = (
            (row[f"{part}.ra"].to_value(u.deg), row[f"{part}.dec"].to_value(u.deg))
            for part in ("pole", "mid")
        )
        if not np.isfinite([pole, middle]).all():
            raise ValueError("its pole or its mid point is missing")
    except (OSError, ValueError, KeyError, AttributeError) as error:
        raise _changed(path, error) from None
    citation = f"{track} ({source}), from galstreams: {ads('2023MNRAS.520.5225M')}"
    return Track(pole, middle, citation)
