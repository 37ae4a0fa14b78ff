"""Recognise the digest of settings in a record of format 1, from 0.1.0 or 0.2.0.

Every text and number here is as those releases had it, and must stay so.

The digest covers computed numbers, whose last bits depend on the processor. They are
taken from the output's own metadata, if they are close to ours. A digest that then
agrees proves that the settings are the same, as far as those releases could tell: they
hashed an option's text, which for an `Angle` or a scaled unit lacks the last digits.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import combinations, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..catalog.plan import Request
from ..catalog.target import Target
from ..io.formats import open_reader
from .one_file import Reading
from .settings import MapNumbers

_K = 149597870.7 / (365.25 * 86400)
_CHOICES = {"distance", "parallax_zero_point", "columns", "units", "input_frame"}
_CHOICES |= {"missing", "add", "corrections"}
_RELEASED = _CHOICES | {"frame", "cylindrical", "handedness", "reflex", "solar_errors"}
_RELEASED |= {"keep", "errors", "samples", "seed", "encoding", "table"}

# How far rounding may have moved a map's matrix, offset and velocity.
_MAP_SLACK = [2e-15] * 9 + [2e-14] * 3 + [5e-13] * 3
# The same for a mode, which is a difference of two maps over 0.02.
_MODE_SLACK = [1e-13] * 9 + [5e-13] * 3 + [5e-12] * 3
# Enough for either rounding of each velocity in five modes. It takes under a second.
_MOST_TRIES = 2**16


class _Computed(NamedTuple):
    """The parts of a digest that depend on the processor, and that metadata hold."""

    parameters: str
    target: list[float]
    input_frame: list[float] | None


def is_digest_of(digest: str, request: Request, reading: Reading, output: Path) -> bool:
    """Tell whether a release made this digest, and the output, with these settings."""
    given = vars(request.options) | reading._asdict()
    if any(value is not None for name, value in given.items() if name not in _RELEASED):
        return False
    for computed in _candidates(request, output):
        before, after = _text_around_numbers(request, reading, computed)
        roundings = _roundings(computed.target, request.target)
        if _is_among(digest, before, roundings, after):
            return True
    return False


def _candidates(request: Request, output: Path) -> Iterator[_Computed]:
    """Yield this processor's numbers, then those of the one that made the output."""
    target, frame = request.target, request.options.input_frame
    ours = _Computed(
        target.meta["PARAMS"],
        target.affine.flat().tolist(),
        None if frame is None else list(frame.numbers),
    )
    yield ours
    meta = open_reader(output).header.meta
    if numbers := _close_numbers(meta, "AFFINE", ours.target):  # CSV has none
        # INAFFINE is absent for ICRS, and is the table's own if that declared a frame.
        source = _close_numbers(meta, "INAFFINE", ours.input_frame)
        yield _Computed(meta["PARAMS"], numbers, source or ours.input_frame)


def _close_numbers(
    meta: Mapping[str, Any], key: str, ours: list[float] | None
) -> list[float] | None:
    if key not in meta or ours is None:
        return None
    theirs = json.loads(meta[key])
    return theirs if MapNumbers(ours).is_close(theirs) else None


def _text_around_numbers(
    request: Request, reading: Reading, computed: _Computed
) -> tuple[str, str]:
    """Return the text that was hashed, before and after its list of rounded numbers."""
    target, options = request.target, request.options
    seed = False if options.seed is None else options.seed
    settings = {
        "choices": _choices(request, computed),
        "draws": options.errors == "monte-carlo" and [options.samples, seed],
        "encoding": reading.encoding,
        "errors": options.errors,
        "frame": [target.names, target.meta["FRAME"], computed.parameters],
        "keep": None if options.keep == "all" else options.keep,
        "numbers": [],
        "recipe": [
            _system(target),
            "cylindrical" in target.add,
            False,
            len(target.modes),
            target.names.get("lon") == "ra",
        ],
    }
    if reading.table is not None:
        settings["table"] = str(reading.table)
    text = json.dumps(settings, sort_keys=True, default=str)
    before, key, after = text.rpartition('"numbers": [')
    return before + key, after


def _choices(request: Request, computed: _Computed) -> dict[str, Any]:
    choices = {
        name: value
        for name, value in vars(request.options).items()
        if name in _CHOICES and value is not None
    }
    if "missing" in choices:
        choices["missing"] = str(choices["missing"])
    if computed.input_frame is not None:
        frame = choices["input_frame"]
        choices["input_frame"] = (
            f"InputFrame(name={frame.name!r}, names={frame.names}, "
            f"numbers={tuple(computed.input_frame)}, other_names={frame.other_names}, "
            f"is_declared=False, is_open={frame.is_open}, "
            f"needs_declaration={frame.needs_declaration})"
        )
    return choices


def _system(target: Target) -> str:
    if "x" in target.names:
        return "cartesian"
    if target.affine.offset.any():
        return "spherical"
    moves = target.affine.velocity.any() or "REFLEX" in target.meta
    return "moving sky" if moves else "sky"


def _rounded(number: float) -> str:
    return f'"{np.round(number, 11) + 0.0:.11e}"'


def _roundings(affine: list[float], target: Target) -> tuple[tuple[str, str], ...]:
    """Return each number's text, and the text that another processor may have had.

    The two differ for a number that is nearly halfway. No metadata hold the modes.
    """
    numbers = np.concatenate([[target.lon_start, _K], affine, *target.modes])
    slacks = [0, 0, *_MAP_SLACK, *_MODE_SLACK * len(target.modes)]
    roundings = []
    for number, slack in zip(numbers, slacks, strict=True):
        ours, below = _rounded(number), _rounded(number - slack)
        roundings.append((ours, _rounded(number + slack) if below == ours else below))
    return tuple(roundings)


@lru_cache(maxsize=16)  # a folder's outputs all ask the same
def _is_among(
    digest: str, before: str, roundings: tuple[tuple[str, str], ...], after: str
) -> bool:
    """Tell whether some choice of roundings gives the digest, trying ours first."""
    doubtful = [place for place, (a, b) in enumerate(roundings) if a != b]
    choices = (
        places
        for count in range(len(doubtful) + 1)
        for places in combinations(doubtful, count)
    )
    ours = [text for text, _ in roundings]
    for places in islice(choices, _MOST_TRIES):
        numbers = ours.copy()
        for place in places:
            numbers[place] = roundings[place][1]
        text = before + ", ".join(numbers) + after
        if hashlib.sha256(text.encode()).hexdigest() == digest:
            return True
    return False
