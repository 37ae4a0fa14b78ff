"""Complete a file's command, one quantity at a time. Each step is tried on its rows."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..catalog.columns.errors import error_of, own_error_of, rival_of
from ..catalog.columns.quantities import ANGLES, known_distance
from ..catalog.columns.search import Found, Search
from ..catalog.suggestions.advice import MOTIONS, best_motions
from ..catalog.suggestions.ranking import DEPTHS, Candidate
from ..catalog.suggestions.words import errors_for, motion_correlation
from ..catalog.values import tally
from ..catalog.values.angles import examine_angles
from ..catalog.values.checks import (
    FEWEST_ROWS,
    failed_checks,
    on_disagreements,
    on_hours,
    on_marks,
    on_units,
    usual_marks_in,
)
from ..kinematics.affine import Array
from ..kinematics.geometry import tangential_speed
from ..notices import Notice
from .trial import Advice, Trial, advise, leave_blank, using

# Below this median, in mas, a table's own distances are better than its parallaxes.
_POOR_PARALLAX = 0.2
# Surveys agree on a velocity within this many km/s.
_SAME_VELOCITY = 15.0
_CAUTIONS = {
    None: "Make sure that {!r} is heliocentric.",
    "LSR": "Make sure that {!r} is in radio astronomers' LSR, and not in lsr or lsrd.",
    "GSR": "{!r} needs its paper's Sun: a parameter set, or gaiagalactocentric with "
    "the solar options.",
}


def complete(trial: Trial) -> Advice:
    """Return the options for all that a file has, given those for its positions."""
    if trial.column_map.frame.is_cartesian or trial.column_map.reads_kept_columns:
        notes = (*trial.column_map.notices, *tally.messages(trial.counts))
        return trial.advice + advise(*notes, frame="icrs")
    for step in (
        _hours,
        _motions,
        _depth,
        _velocity,
        _marks,
        _no_distance_marks,
        _second_velocity,
        _units,
        _errors,
    ):
        for way in step(trial):  # the first that is not refused
            with suppress(ValueError):
                trial = Trial(trial.start, trial.advice + way)
                break
    return trial.advice + _closing(trial)


def _hours(trial: Trial) -> Iterable[Advice]:
    """Settle a right ascension that stays within 24 in the first rows."""
    ra, doubts = trial.column("lon"), on_hours(trial.column_map, trial.counts)
    # The file may be sorted by it, in either unit.
    if not doubts or (greatest := trial.start.greatest(ra, 24)) > 24:
        return
    if greatest > 20 and np.ptp(_present(trial.values["lat"])) > 60:
        note = f"{ra!r} goes round the sky in 24, so it is in hours."
        yield advise(note, units={ra: "hourangle"})
    else:
        yield leave_blank(doubts[0].problem, units={ra: "hourangle"})


def _motions(trial: Trial) -> Iterable[Advice]:
    for check in failed_checks(trial.column_map, trial.counts):
        if check.label == "pmra" and "cos" in check.other.label.lower():
            yield advise(columns={"pmra": check.other.label})
    if "pm_lon" in trial.column_map.inputs or trial.column_map.frame.is_declared:
        return
    if pair := best_motions(trial.unused(*MOTIONS)):
        angle = "dec" if pair[0].kind == "pmra" else "b"
        note = f"Make sure that {pair[0].column!r} includes cos({angle})."
        yield using(*pair) + advise(note)


def _depth(trial: Trial) -> Iterable[Advice]:
    """Yield a parallax or a distance, unless the one that is read is good."""
    if "distance" in trial.column_map.inputs:
        return
    found = [_by_speed(trial, each) for each in trial.unused(*DEPTHS)]
    parallaxes = [each for each in found if each.kind == "parallax"]
    # One whose unit is known leaves no blank.
    distances = sorted(
        (each for each in found if each.kind != "parallax"),
        key=lambda each: (
            each.is_doubtful,
            each.unit is None or each.filled < found[0].filled / 2,
        ),
    )
    if filled := trial.filled("parallax"):
        parallax = trial.values["parallax"]
        # A catalogue distance such as r_med_geo was itself made from the parallax.
        own = [each for each in distances if not known_distance(each.column)]
        own = [each for each in own if not each.is_doubtful]
        choices = [each for each in own[:1] if _beats(each, parallax, filled)]
    else:
        choices = [*parallaxes, *distances]
        if parallaxes and distances and parallaxes[0].values is not None:
            is_better = _beats(distances[0], parallaxes[0].values, parallaxes[0].filled)
            choices = [*distances, *parallaxes] if is_better else choices
        choices.sort(key=lambda each: each.is_doubtful)
    for each in choices:
        way, column = using(each), each.column
        if each.kind == "modulus":
            note = f"Make sure that {column!r} is a modulus, free of extinction."
            way += advise(note)
        elif each.kind == "distance" and each.unit and not each.is_settled:
            note = f"Make sure that {column!r} is from the Sun, and in {each.unit}."
            way += advise(note)
        yield way


def _beats(distance: Candidate, parallaxes: Array, filled: float) -> bool:
    is_poor = float(np.median(_present(parallaxes))) < _POOR_PARALLAX
    return distance.filled > 1.5 * filled or (is_poor and distance.filled > filled / 2)


def _by_speed(trial: Trial, distance: Candidate) -> Candidate:
    """Tell pc from kpc by which gives the speeds of stars, if just one does."""
    if distance.kind != "distance" or distance.unit or distance.values is None:
        return distance
    if (given := trial.column_map.inputs.get("pm_lon")) is None:
        return distance
    motion = trial.sample("pm_lon"), trial.sample("pm_lat")
    if given.value.basis == "assumed" and _may_be_arcsec(_present(np.hypot(*motion))):
        return distance
    speeds = tangential_speed(distance.values, *motion)
    if len(speeds := speeds[speeds > 0]) < FEWEST_ROWS:
        return distance
    scales = {"kpc": 1, "pc": 1e-3}
    units = [unit for unit in scales if 3 < np.median(speeds * scales[unit]) < 1000]
    return replace(distance, unit=units[0]) if len(units) == 1 else distance


def _may_be_arcsec(motions: Array) -> bool:
    """Spot the nearest stars in pc and arcsec/yr, whose speeds suit kpc and mas/yr."""
    return not motions.size or bool(motions.max() < 11 and np.median(motions) < 1.5)


def _velocities(trial: Trial) -> list[Candidate]:
    """Return the unused ones: heliocentric first, as v_gsr needs the paper's Sun."""
    if not trial.column_map.frame.is_heliocentric:
        return []
    found = trial.unused("radial_velocity")
    return sorted(found, key=lambda each: [None, "LSR", "GSR"].index(each.standard))


def _velocity(trial: Trial) -> Iterable[Advice]:
    if trial.filled("rv"):
        return
    for each in _velocities(trial):
        yield using(each) + advise(_CAUTIONS[each.standard].format(each.column))


def _second_velocity(trial: Trial) -> Iterable[Advice]:
    """Yield a list with the velocity that fills most of the gaps in the first."""
    if not trial.filled("rv") or trial.column_map.standard_of_rest is not None:
        return
    column, first = trial.column("rv"), trial.sample("rv")

    def gain(candidate: Candidate) -> int:
        if candidate.values is None or candidate.unit != "km/s" or candidate.standard:
            return 0
        # Where both have a value, two measurements of one star are close.
        gaps = _present(abs(candidate.values - first))
        if gaps.size and np.median(gaps) > _SAME_VELOCITY:
            return 0
        is_there = np.isfinite(candidate.values) & (candidate.values != 0)
        return int(np.sum(np.isnan(first) & is_there))

    for each in sorted(filter(gain, _velocities(trial)), key=gain, reverse=True):
        yield using(each) + advise(
            f"{each.column!r} fills gaps in {column!r}. Make sure that it is "
            "heliocentric, and on the same scale.",
            columns={"radial_velocity": [column, each.column]},
        )


def _marks(trial: Trial) -> Iterable[Advice]:
    """Name the numbers that a table writes for what was never measured."""
    return map(_heeding, on_marks(trial.column_map, trial.counts))


def _no_distance_marks(trial: Trial) -> Iterable[Advice]:
    """Name a distance of 0 or -1, at which no star is, however few rows have it."""
    if "distance" not in trial.column_map.inputs:
        return
    field = trial.column_map.inputs["distance"].value
    column = field.label
    values = trial.start.rows.numbers([column]).get(column, ())
    if not field.is_magnitude and (marks := [m for m in (-1.0, 0.0) if m in values]):
        note = f"A distance of {marks[0]:g} in {column!r} is taken to mean no value."
        marks += trial.advice.options.get("missing", {}).get(column, [])
        marks += usual_marks_in(field, trial.counts)
        yield advise(note, missing={column: sorted(set(marks))})


def _units(trial: Trial) -> Iterable[Advice]:
    """Mend the units that the values contradict, or leave a blank for them."""
    start, column_map, advice = trial.start, trial.column_map, advise()
    angles = examine_angles(start.header, start.rows, column_map)
    for doubt in (*angles.doubts, *on_units(column_map, trial.counts)):
        if units := doubt.cures[0].options.get("units"):
            # Where the user has to give a unit, the rows are tried in the assumed one.
            fields = column_map.fields.values()
            assumed = {f.label: f.unit for f in fields if units.get(f.label) is ...}
            advice += _heeding(doubt) + leave_blank(units=assumed)
    if advice.notes:
        yield advice


def _heeding(doubt: Notice) -> Advice:
    """Return a warning's first cure, which is the likeliest."""
    note = f"{doubt.problem} The command allows for that."
    return advise(note, **doubt.cures[0].options)


def _errors(trial: Trial) -> Iterable[Advice]:
    """Name the errors that ``--errors`` would not find by itself."""
    inputs, labels = trial.column_map.inputs, trial.column_map.labels
    columns: dict[str, str | list[str]] = {}
    for key in inputs:
        if key not in ANGLES:
            columns |= _errors_of(trial, key)
    if not columns:
        return
    if "pm_lon" in inputs and (name := motion_correlation(trial.start.header)):
        columns[f"{labels['pm_lon']}_{labels['pm_lat']}_corr"] = name
    way = advise(columns=columns)
    with suppress(ValueError):
        Trial(trial.start, trial.advice + way + advise(errors="linear"))
        way += advise("With these errors, --errors linear can be added.")
    yield way


def _errors_of(trial: Trial, key: str) -> dict[str, str | list[str]]:
    header, label = trial.start.header, trial.column_map.labels[key]
    values = [each.value.label for each in trial.column_map.inputs[key].alternatives]
    search = Search.make(header, trial.options, trial.column_map.frame)
    found = Found(tuple(values), "user")

    def is_found(column: str) -> bool:
        if rival_of(search, key, column):  # Gaia's would then be borrowed
            return own_error_of(search, key, column) is not None
        return error_of(search, key, found, column) is not None

    if all(map(is_found, values)):
        return {}
    named = [errors_for(header, trial.start.rows, label, name) for name in values]
    if len(named) == 1:
        return dict(named[0])
    # A list needs the same kind of error for each of its sources.
    if any(each.keys() != named[0].keys() for each in named):
        return {}
    return {name: [each[name] for each in named] for name in named[0]}


def _closing(trial: Trial) -> Advice:
    """Return the frame, if the default cannot be had, and all that is left to say."""
    column_map, counts = trial.column_map, trial.counts
    notes = (
        *column_map.notices,
        *on_units(column_map, counts),
        *on_disagreements(column_map, counts),
        *tally.messages(counts),
    )
    if column_map.inputs.keys() & {"parallax", "distance"}:
        return advise(*notes)
    frame = "galactic" if column_map.frame.is_equatorial else "icrs"
    note = "No distance was recognised, so the command gives positions on the sky."
    return advise(*notes, note, frame=frame)


def _present(values: Array) -> Array:
    return values[np.isfinite(values)]
