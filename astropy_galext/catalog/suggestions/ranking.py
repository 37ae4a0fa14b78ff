"""Weigh the evidence that each column holds a quantity. `rank` is the one ranking."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import astropy.units as u
import numpy as np

from ...kinematics import distances
from ...kinematics.affine import Array
from ...tabular.containers import Catalog
from ...tabular.units import is_magnitude, parse_unit
from ..columns.fields import SUSPECT_MARKS
from ..columns.hints import (
    HINTS,
    description_of,
    is_another_velocity,
    objection,
    standard_of_rest,
)
from ..columns.quantities import known_distance
from ..values.block import RowSource
from .words import Name, errors_beside, parse

# The weight of each piece of evidence, and the sum from which a column is offered.
_STRONG_WORD, _WEAK_WORD, _UCD, _DESCRIPTION = 3.0, 1.0, 3.0, 2.5
_UNIT, _TYPICAL, _HAS_ERROR, _HAS_PARTNER, _AGREES = 1.0, 1.0, 1.0, 1.0, 1.5
_CENTRAL, _UNKNOWN_WORD = 0.3, -0.3
_ENOUGH = 2.0
# Each candidate is weighed against all the others, so only this many of a kind are.
_MOST_RIVALS = 30

#: The kinds that are of use only together.
PAIRS = (("ra", "dec"), ("l", "b"), ("pmra", "pmdec"), ("pm_l_cosb", "pm_b"))
#: The kinds that tell how far a star is.
DEPTHS = ("parallax", "distance", "modulus")
_NOT_A_VALUE = re.compile(
    r"error|uncertaint|deviation|precision|correlation|\bflag|\blimit|number of"
    r"|percentile|\bbound|confidence|reference|source of|quality|angular|radius"
    r"|galactocentric dist|galactic (cent|plane)|dispersion measure"
    r"|apparent.* modulus"
)


@dataclass(frozen=True)
class Candidate:
    """A column that may hold a quantity."""

    column: str
    kind: str
    score: float
    #: The unit that it declares, or else that its name, description or values show.
    unit: str | None
    #: Whether it can be read as it stands, without ``units=``.
    is_settled: bool
    #: A sample of its values, with NaN for gaps, if the table shows any.
    values: Array | None = None
    #: "LSR" or "GSR", for a velocity that is not heliocentric.
    standard: str | None = None
    #: Whether nothing speaks for it but a short name such as "pi" or "dm".
    is_doubtful: bool = False

    @property
    def label(self) -> str:
        """Its key in ``columns=``."""
        return "distance" if self.kind == "modulus" else self.kind

    @property
    def filled(self) -> float:
        """The share of rows that have a value."""
        return 1.0 if self.values is None else float(np.isfinite(self.values).mean())


def rank(
    catalog: Catalog, rows: RowSource, kinds: Collection[str], but: Collection[str] = ()
) -> list[Candidate]:
    """Return the columns that may hold these kinds of value, the likeliest first.

    Those of ``but`` are left out, though the others are weighed against them.
    """
    wanted = {*kinds, *(DEPTHS if set(kinds) & set(DEPTHS) else ())}
    found = _likeliest([each for each in _by_header(catalog) if each.kind in wanted])
    if all(each.column in but for each in found):
        return []
    values = rows.numbers([each.column for each in found])
    weighed = (_by_values(each, values.get(each.column)) for each in found)
    found = [each for each in weighed if each is not None]
    found = [_by_others(catalog, each, found) for each in found]
    good = [each for each in found if each.score >= _ENOUGH and each.kind in kinds]
    good = [each for each in good if each.column not in but]
    return sorted(good, key=lambda e: (e.is_doubtful, -e.score * (0.5 + e.filled)))


def _likeliest(found: list[Candidate]) -> list[Candidate]:
    ranked = sorted(found, key=lambda each: -each.score)
    by_kind = ([e.column for e in ranked if e.kind == kind] for kind in HINTS)
    chosen = {column for columns in by_kind for column in columns[:_MOST_RIVALS]}
    return [each for each in found if each.column in chosen]


def best_pair(
    candidates: list[Candidate], kinds: tuple[str, str]
) -> tuple[Candidate, Candidate] | None:
    """Return the likeliest two columns whose names follow one pattern."""
    firsts, seconds = ([c for c in candidates if c.kind == kind] for kind in kinds)
    pairs = ((a, b) for a in firsts for b in seconds if _are_partners(a, b))
    return next(pairs, None)


def _are_partners(first: Candidate, second: Candidate) -> bool:
    a, b = parse(first.column), parse(second.column)
    if a is None or b is None:  # their descriptions or UCDs have told
        return a is b
    have_one_unit = a.unit == b.unit or "hourangle" in (a.unit, b.unit)
    return a.others == b.others and have_one_unit


def _by_header(catalog: Catalog) -> Iterator[Candidate]:
    for column, count in Counter(catalog.names).items():
        if not isinstance(column, str) or count > 1:
            continue
        name, description = parse(column), description_of(catalog, column).lower()
        is_value = name is None or not (name.is_error or name.side)
        if not is_value or _NOT_A_VALUE.search(re.split(r"[,;.(]", description)[0]):
            continue
        ucd = catalog.ucds.get(column, "")
        named = [] if name is None else [name.kind]
        kinds = HINTS if description or ucd else named
        scores = {kind: _score(kind, name, description, ucd) for kind in kinds}
        kind = max(scores, key=scores.__getitem__, default=None)
        if kind is None or scores[kind] <= 0:
            continue
        if candidate := _with_unit(catalog, column, kind, scores[kind], description):
            yield candidate


def _score(kind: str, name: Name | None, description: str, ucd: str) -> float:
    hints, score = HINTS[kind], 0.0
    if name is not None and name.kind == kind:
        score += _STRONG_WORD if name.is_strong else _WEAK_WORD
        # One such word is often a survey's name, but more make a phrase about it.
        score += _CENTRAL * name.is_central + _UNKNOWN_WORD * name.unknown_words**3
    if hints.ucd and re.fullmatch(hints.ucd, ucd.removesuffix(";meta.main")):
        score += _UCD
    # After a few adjectives at most: not "Teff of the radial velocity's template".
    if re.match(
        rf"\W*((?!(of|for|in|to|from|on) )\S+ ){{0,3}}({hints.described})", description
    ):
        score += _DESCRIPTION
    return score


def _with_unit(
    catalog: Catalog, column: str, kind: str, score: float, description: str
) -> Candidate | None:
    """Return a candidate, unless its unit or its description rules it out."""
    if kind == "radial_velocity" and is_another_velocity(catalog, column):
        return None
    if kind == "pmra" and objection(catalog, "pm_lon", column):
        return None
    declared = catalog.unit(column)
    is_declared = declared is not None and not isinstance(declared, u.UnrecognizedUnit)
    unit = declared if is_declared else _named_unit(column, description, kind)
    if kind == "distance" and is_magnitude(unit):
        kind = "modulus"
    if unit is not None and not _suits(unit, kind):
        return None
    # Any angle is in degrees, so that tells little.
    score += _UNIT if unit is not None and HINTS[kind].unit is not u.deg else 0.0

    usual = HINTS[kind].unit if HINTS[kind].key != "distance" else None
    if known_distance(column) not in (None, "Dist"):
        usual = u.pc
    is_settled = is_declared or (
        declared is None and usual is not None and unit in (None, usual)
    )
    is_doubtful = unit is None and score < _ENOUGH
    if unit is None:
        unit = u.mag if kind == "modulus" else usual if is_settled else None
    standard = standard_of_rest(catalog, column) if kind == "radial_velocity" else None
    text = None if unit is None else str(unit).replace(" / ", "/")
    return Candidate(column, kind, score, text, is_settled, None, standard, is_doubtful)


def _named_unit(column: str, description: str, kind: str) -> u.UnitBase | None:
    """Return a unit that stands in a name, or in brackets in a description."""
    name = parse(column)
    if name is not None and name.unit is not None:
        unit = u.Unit(name.unit)
        # "pmra_mas" leaves out the year.
        return unit / u.yr if _suits(unit / u.yr, kind) else unit
    for text in re.findall(r"[\[(]([^\[\]()]{1,10})[\])]|\bin (k?pc)\b", description):
        unit = parse_unit("".join(text))
        if not isinstance(unit, u.UnrecognizedUnit | None) and _suits(unit, kind):
            return unit
    return None


def could_serve(catalog: Catalog, column: str, kinds: Collection[str]) -> bool:
    """Tell whether a column's unit, if it has one, allows any of these kinds."""
    unit, name = catalog.unit(column), parse(column)
    if name is not None and name.is_error:
        return False
    is_open = unit is None or isinstance(unit, u.UnrecognizedUnit)
    return any(is_open or _suits(unit, kind) for kind in kinds)


def _suits(unit: u.UnitBase, kind: str) -> bool:
    if kind == "modulus":
        return is_magnitude(unit)
    # A radius in solar radii, or an orbit in au, is no distance of a star.
    if kind == "distance" and unit.is_equivalent(u.pc):
        return bool(unit.to(u.pc) > 0.1)
    return unit.is_equivalent(HINTS[kind].unit) or (kind == "ra" and unit == u.hour)


def _by_values(candidate: Candidate, values: Array | None) -> Candidate | None:
    """Return a candidate with its values, unless these rule it out."""
    if values is None:
        return candidate
    hints = HINTS[candidate.kind]
    values = np.where(np.isin(values, list(SUSPECT_MARKS)), np.nan, values)
    if candidate.kind == "distance":  # 0 and -1 stand for none
        if len(np.unique(values[values < 0])) > max(1, len(values) / 5):
            return None
        values = np.where(values > 0, values, np.nan)
    present = values[np.isfinite(values)]
    if not present.size:
        # Sexagesimal text has no numbers, and is second best.
        is_angle = candidate.kind in ("ra", "dec")
        return replace(candidate, score=candidate.score - 0.5) if is_angle else None
    low, high = hints.possible
    is_own_unit = candidate.unit in (None, str(hints.unit).replace(" / ", "/"))
    if is_own_unit and np.mean((present < low) | (present > high)) > 0.1:
        return None
    # Only a few of the nearest stars have a negative modulus, but a difference may.
    is_difference = candidate.kind == "modulus" and present.min() < 0
    if is_flag(present) or (candidate.is_doubtful and is_difference):
        return None
    is_typical = hints.typical[0] <= float(np.median(abs(present))) <= hints.typical[1]
    # Any positive number may be a distance, so that counts only for a plain "d".
    if candidate.kind == "distance":
        is_typical = candidate.column.strip().lower() == "d" and len(present) > 1
    score = candidate.score + _TYPICAL * is_typical
    # RV_ALPHA is the abundance of the template that gave the velocity.
    name = parse(candidate.column)
    is_doubtful = name is not None and name.unknown_words
    if candidate.kind == "radial_velocity" and is_doubtful and not is_typical:
        score -= _TYPICAL
    return replace(candidate, score=score, values=values)


def is_flag(present: Array) -> bool:
    """Tell whether some values are all 0 or 1."""
    return len(present) > 9 and bool(np.isin(present, (0, 1)).all())


def _by_others(
    catalog: Catalog, candidate: Candidate, found: list[Candidate]
) -> Candidate:
    """Add the evidence of an error, of the other half of a pair, and of a parallax."""
    has_error = bool(errors_beside(catalog, candidate.column))
    score = candidate.score + _HAS_ERROR * has_error
    partner_kinds = {k for pair in PAIRS if candidate.kind in pair for k in pair}
    partners = [each for each in found if each.kind in partner_kinds - {candidate.kind}]
    score += _HAS_PARTNER * any(_are_partners(candidate, each) for each in partners)
    if candidate.kind == "parallax":
        depths = [each for each in found if each.label == "distance"]
        if any(_agreeing_unit(each, candidate) for each in depths):
            return replace(candidate, score=score + _AGREES, is_doubtful=False)
        is_contradicted = any(d.is_settled and d.values is not None for d in depths)
        if candidate.is_doubtful and is_contradicted:  # by one in a declared unit
            score = 0.0
    elif candidate.label == "distance":
        others = [each for each in found if each.kind == "parallax"]
        # A modulus may still hold the extinction, so it lends its weight to a distance.
        if candidate.kind == "distance":
            others += [each for each in found if each.kind == "modulus"]
        if units := [unit for e in others if (unit := _agreeing_unit(candidate, e))]:
            score, unit = score + _AGREES, candidate.unit or units[0]
            return replace(candidate, score=score, unit=unit, is_doubtful=False)
        if _is_cone_search_angle(catalog, candidate):
            score = 0.0
    return replace(candidate, score=score)


def _is_cone_search_angle(catalog: Catalog, candidate: Candidate) -> bool:
    """Spot the Archive's ``dist``, which is in degrees from the centre of a search."""
    if candidate.column.lower() != "dist" or candidate.unit is not None:
        return False
    is_small = candidate.values is None or float(np.nanmax(candidate.values)) < 5
    return is_small and bool(catalog.names.like("source_id"))


def _agreeing_unit(distance: Candidate, other: Candidate) -> str | None:
    """Return the unit in which most distances agree with a parallax or a modulus."""
    if distance.values is None or other.values is None:
        return None
    if other.kind == "modulus":
        in_mas = 1 / distances.from_modulus(other.values)
    else:
        in_mas = other.values * u.Unit(other.unit or "mas").to(u.mas)
    readings = {"kpc": distance.values, "pc": distance.values / 1000}
    with np.errstate(all="ignore"):
        if distance.kind == "modulus":
            readings = {"mag": distances.from_modulus(distance.values)}
        for unit, kpc in readings.items():
            product = (kpc * in_mas)[np.isfinite(kpc * in_mas)]
            if product.size and np.mean((product > 0.6) & (product < 1.6)) > 0.5:
                return unit
    return None
