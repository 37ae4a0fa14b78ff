"""What became of a catalogue's rows, and the warnings that follow from it."""

from collections.abc import Mapping

from ...notices import Notice, cure, option

NON_POSITIVE = "non-positive parallax"
NEGATIVE = "negative distance"
EMPTY_CORRELATION = "empty correlation"
ROUNDED_ID = "rounded id"
SENTINEL = "-9999 or the like"
SUSPECT = "999.9 or the like"
BEYOND_FIT, UNCORRECTED, NO_EPOCH = "beyond the fit", "uncorrected", "no epoch"
MAY_BE_HOT = "may be hot"
UNREADABLE = "unreadable cell"
UNSIGNED = "zero degrees without a sign"

#: The evidence on assumed units: right ascensions within and beyond 0 to 24, and the
#: distances that a parallax can test, confirms and contradicts.
MAYBE_HOURS, NOT_HOURS = "ra within 24", "ra beyond 24, or sexagesimal"
TESTED, CONFIRMED, CONTRADICTED = "tested", "confirmed", "contradicted"
#: Each of these counts some stars, and then those among them that are impossible.
VELOCITIES, RUSHING = "radial velocities tried", "approaching too fast"
PARALLAXES, FAR = "parallaxes tried", "beyond 1 Mpc"
SPEEDS, SLOW, FAST = "speeds tried", "too slow", "too fast"
UNEVEN = "pmra far below pmdec"

#: The positive parallaxes that have an error, those for which it is above `POOR_SHARE`,
#: and whether linear errors rest on them.
JUDGED, POOR, LINEAR = "parallaxes with errors", "poor parallaxes", "linear errors"
POOR_SHARE = 0.2

_WARNINGS = {
    NON_POSITIVE: (
        "{} a zero or negative parallax: results that need a distance are NaN there."
    ),
    NEGATIVE: "{} a negative distance: results that need a distance are NaN there.",
    EMPTY_CORRELATION: (
        "{} an empty correlation between two measured values: it counts as zero."
    ),
    BEYOND_FIT: (
        "{} a magnitude or a colour outside the range that Lindegren2021 was fitted "
        "to: its formula is evaluated there all the same."
    ),
    UNCORRECTED: (
        "{} no magnitude or no colour to be corrected by: what the correction touches "
        "is NaN there."
    ),
    MAY_BE_HOT: (
        "{} a radial velocity, but no rv_template_teff or grvs_mag for Blomme2023 to "
        "go by: it stays as it is."
    ),
    NO_EPOCH: "{} no ref_epoch: Gaia DR3 is assumed there.",
    UNSIGNED: (
        "{} a declination of 0 whole degrees in a column of integers, which cannot "
        "hold the sign of -00: it is taken as north."
    ),
    UNREADABLE: (
        "{} text or an impossible number in a column that was found by its name alone: "
        "it counts as missing."
    ),
    ROUNDED_ID: (
        "{} an id that was rounded to a floating-point number, as spreadsheets do. "
        "These ids cannot be used for matching, and results call them "
        "source_id_rounded."
    ),
}


def holding(column: str, number: float) -> str:
    """Return the key that counts a number in a column, be that float32 or float64."""
    return f"{number:.7g} in {column}"


def messages(counts: Mapping[str, int]) -> list[str]:
    """Return the warnings that these counts call for."""
    texts = [
        text.format("1 row has" if counts[key] == 1 else f"{counts[key]} rows have")
        for key, text in _WARNINGS.items()
        if counts.get(key)
    ]
    marked = {
        key.removeprefix(SENTINEL): count
        for key, count in counts.items()
        if key.startswith(SENTINEL) and count
    }
    if total := sum(marked.values()):
        where = [f"{n} in {column!r}" for column, n in marked.items()]
        texts.append(
            f"{total} value{' is' if total == 1 else 's are'} -999, -9999 or the "
            f"like, and taken as missing: {', '.join(where[:10])}"
            f"{' and others' * (len(where) > 10)}. {option('missing')} names other "
            "such numbers, or none."
        )
    if counts.get(LINEAR) and 2 * counts.get(POOR, 0) > counts.get(JUDGED, 0):
        problem = (
            f"{counts[POOR]} of {counts[JUDGED]} parallaxes have an error above "
            f"{POOR_SHARE:.0%}. Linear errors mislead there, and 1 / parallax is a "
            "poor distance: cut those stars, or name a better distance."
        )
        texts.append(
            Notice(problem, cure("For errors from draws", errors="monte-carlo"))
        )
    return texts
