"""Two steps equal one: a result that is fed back gives the same, or the user is told.

Run this file itself to see how many of a longer run of chains are merely told.
"""

import tempfile
import warnings
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import astropy.units as u
import numpy as np
import pytest
from astropy.table import hstack, join, vstack
from support import KM_S, random_stars, values

import astropy_galext as gx

SUN = gx.GaiaGalactocentric.from_parameter_set("GRAVITY2021")
TARGETS = [
    {"frame": "gaiagalactocentric"},
    {"frame": SUN, "cylindrical": True},
    {"frame": SUN, "handedness": "left"},
    {"frame": "uvw"},
    {"frame": "uvwlsr"},
    {"frame": "icrs"},
    {"frame": "icrs", "add": "parallax"},
    {"frame": "icrs", "reflex": SUN},
    {"frame": "galactic"},
    {"frame": "galactic", "reflex": True, "add": "tangential"},
    {"frame": "gd1"},
    {"frame": "gd1", "reflex": True},
    {"frame": "gd1", "reflex": "uvwlsr"},
    {"frame": "lsr"},
]
DEPTHS = [
    {"distance": 8 * u.kpc, "columns": {"distance_error": 1 * u.kpc}},
    {"distance": "r_est"},
    {"distance": "DM", "units": {"DM": "mag"}},
    {"parallax_zero_point": -0.017 * u.mas},
    {"corrections": ["Lindegren2021"]},
]
VELOCITIES = [
    {"columns": {"radial_velocity": "VHELIO_AVG"}},
    {"columns": {"radial_velocity": ["VHELIO_AVG", 0 * KM_S]}},
    {"columns": {"radial_velocity": "VHELIO_AVG"}, "radial_velocity_frame": "lsrk"},
]
CORRECTIONS = [{"corrections": [name]} for name in ("CantatGaudin2021", "Blomme2023")]
VIZIER = {"ra": "RA_ICRS", "dec": "DE_ICRS", "parallax": "Plx", "radial_velocity": "RV"}


def catalogue(rng):
    """Return a cross-match with gaps, other distances and a second velocity."""
    stars = random_stars(8, rng.integers(1000))
    stars["radial_velocity"][0] = stars["parallax"][1] = np.nan
    stars["VHELIO_AVG"], stars["VERR"] = rng.normal(0, 80, 8), 0.1
    stars["r_est"] = 1000 / stars["parallax"] * rng.uniform(0.8, 1.2, 8)
    stars["r_lo"], stars["r_hi"] = 0.9 * stars["r_est"], 1.2 * stars["r_est"]
    stars["DM"], stars["e_DM"] = rng.uniform(8, 15, 8), 0.1
    stars["phot_g_mean_mag"], stars["ref_epoch"] = rng.uniform(9, 15, 8), 2016.0
    stars["nu_eff_used_in_astrometry"], stars["pseudocolour"] = 1.5, np.nan
    stars["rv_template_teff"], stars["grvs_mag"] = 9000.0, 10.0
    if rng.random() < 0.25:
        stars.rename_column("rv_template_teff", "RVtempTeff")
        for old, new in VIZIER.items():
            stars.rename_columns([old, f"{old}_error"], [new, f"e_{new}"])
    return stars


def pick(rng, choices, chance=1.0):
    return choices[rng.integers(len(choices))] if rng.random() < chance else {}


def merged(*parts):
    options = {}
    for part in parts:
        for name, value in part.items():
            if name in ("columns", "units"):
                value = options.get(name, {}) | value
            elif name == "corrections":
                value = options.get(name, []) + value
            options[name] = value
    return options


def reading(rng, chance):
    choices = {"depth": DEPTHS, "velocity": VELOCITIES, "correction": CORRECTIONS}
    picked = {name: pick(rng, each, chance) for name, each in choices.items()}
    return {name: options for name, options in picked.items() if options}


def what_to_keep(rng, stars):
    some = [name for name in stars.colnames[1:] if rng.random() < 0.7]
    errors = [name for name in stars.colnames if "error" in name or "corr" in name]
    return ["all", "all", "all", None, some, errors][rng.integers(6)]


def velocity_of(result):
    return result.meta["COORDS"].split()[5]


# Each of these returns the table for the second step, and the table that it means.
def untouched(result, stars, chain):
    return result, stars


def some_rows(result, stars, chain):
    rows = chain.rng.permutation(len(stars))[:5]
    return result[rows], stars[rows]


def saved(result, stars, chain):
    path = chain.folder / f"result.{chain.rng.choice(['fits', 'ecsv'])}"
    result.write(path, overwrite=True)
    return gx.read_table(path), stars


def saved_as_csv(result, stars, chain):
    result.write(chain.folder / "result.csv", overwrite=True)
    return gx.read_table(chain.folder / "result.csv"), stars


def edited(result, stars, chain):
    result[velocity_of(result)] += 100
    components = [
        name for name in result.colnames if name in result.meta["MADE"].split()
    ]
    errors = [n for n in result.colnames if n.endswith(("_error", "_corr"))]
    return result, result[components + errors * ("ERRORS" in result.meta)]


def beside_its_input(result, stars, chain):
    return hstack([stars, result][:: chain.rng.choice([1, -1])]), stars


def joined(result, stars, chain):
    return join(stars, result, "source_id"), stars


def updating_its_input(result, stars, chain):
    both = stars.copy()
    both.update(result)
    return both, stars


def updated_by_its_input(result, stars, chain):
    result.update(stars)
    return result, stars


def above_its_input(result, stars, chain):
    return vstack([result, stars]), vstack([stars, stars])


def above_another_result(result, stars, chain):
    other = gx.transform_table(stars, **pick(chain.rng, TARGETS), **chain.reading)
    return vstack([other, result], metadata_conflicts="silent"), vstack([stars, stars])


PLAIN = [untouched, some_rows, saved]
BETWEEN = [
    *PLAIN,
    saved_as_csv,
    edited,
    beside_its_input,
    joined,
    updating_its_input,
    updated_by_its_input,
    above_its_input,
    above_another_result,
]


def attempt(table, options):
    """Return the result, or `None` for a refusal, and all that the user was told."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = gx.transform_table(table, **options)
        except ValueError as refusal:
            return None, {str(refusal)}
    return result, {str(warning.message) for warning in caught}


def is_equal(found, expected, may_lack):
    """Tell whether two results agree. With ``may_lack``, NaN is no disagreement."""
    for name in expected.colnames:
        if expected[name].dtype.kind != "f" or name == "parallax_zero_point":
            continue
        # Gaia's errors of ra and dec are below what a Cartesian covariance can hold.
        angles = expected.meta["COORDS"].split()[:2]
        if name.endswith(("error", "corr")) and name.split("_")[0] in angles:
            continue
        wanted = values(expected[name])
        got = values(found[name]) if name in found.colnames else wanted * np.nan
        is_same = np.isclose(got, wanted, 1e-5, 1e-5, equal_nan=True)
        if not (is_same | (may_lack & np.isnan(got)) | np.isnan(wanted)).all():
            return False
    return True


def run_chain(seed, folder, steps=BETWEEN):
    """Return "equal", "warned" or "refused", or fail for a wrong number."""
    rng = np.random.default_rng(seed)
    stars, between = catalogue(rng), steps[seed % len(steps)]
    first, second = reading(rng, 0.3), reading(rng, 0.15)
    keep, errors = what_to_keep(rng, stars), [{"errors": "linear"}]
    options = merged(pick(rng, TARGETS), *first.values(), pick(rng, errors, 0.4))
    last = merged(pick(rng, TARGETS), pick(rng, errors, 0.4))
    with warnings.catch_warnings(action="ignore"):
        result = gx.transform_table(stars, keep=keep, **options)
        chain = SimpleNamespace(rng=rng, folder=folder, reading=merged(*first.values()))
        table, meant = between(result, stars, chain)

    kept_columns = keep == "all" and options["frame"] not in ("icrs", "lsr")
    if between in PLAIN and kept_columns and rng.random() < 0.2:
        last["input_frame"] = "icrs"
    found, told = attempt(table, merged(last, *second.values()))
    if found is None:
        return "refused"
    last.pop("input_frame", None)
    both = first | second
    if "correction" in first and "correction" in second:  # these add up
        both["first"] = first["correction"]
    readings = [second] if between is edited else [both]
    if between not in (*PLAIN, edited):  # the input's own rows mean themselves
        readings.append(second)
    if between is saved_as_csv and "reflex" in options and options["frame"] == "icrs":
        readings = readings if keep == "all" else []  # nothing in it tells
    answers = [attempt(meant, merged(last, *each.values())) for each in readings]
    if told - set().union(*(said for _, said in answers)):
        return "warned"
    may_lack = keep != "all" or between not in PLAIN
    agrees = [a is not None and is_equal(found, a, may_lack) for a, _ in answers]
    assert any(agrees) or not answers, (
        seed,
        between.__name__,
        keep,
        options,
        last,
        second,
    )
    return "equal"


@pytest.mark.thorough
@pytest.mark.parametrize("start", range(0, 440, 44))
def test_any_chain_is_equal_or_told(start, tmp_path):
    outcomes = Counter(run_chain(seed, tmp_path) for seed in range(start, start + 44))
    assert outcomes["equal"] >= 10


@pytest.mark.parametrize("seed", range(40))
def test_a_result_that_kept_all_is_equal_without_a_word(seed):
    rng = np.random.default_rng(seed)
    stars, first = catalogue(rng), merged(*reading(rng, 0.4).values())
    errors = [{"errors": "linear"}]
    table, _ = attempt(stars, merged(pick(rng, TARGETS), first, {"keep": "all"}))
    last = merged(pick(rng, TARGETS), pick(rng, errors, 0.6))
    (found, told), (expected, said) = attempt(table, last), attempt(stars, last | first)
    assert told <= said
    assert is_equal(found, expected, may_lack=False)


def components_of(result):
    return [name for name in result.colnames if name in result.meta["MADE"].split()]


def floats_of(result):
    return [name for name in result.colnames if result[name].dtype.kind == "f"]


def with_digits(column, digits):
    return [float(f"{number:.{digits}g}") for number in values(column)]


#: The ways to save space, each of which changes one column in place.
ROUNDINGS = [
    lambda column, rng: column.astype(np.float32),
    lambda column, rng: column.astype(np.float32).astype(float),
    lambda column, rng: column.round(rng.integers(0, 8)),
    lambda column, rng: column.round(rng.integers(2, 5)).astype(np.float32),
    lambda column, rng: with_digits(column, rng.integers(3, 9)) * (column.unit or 1),
]


def first_step(rng):
    stars, first = catalogue(rng), merged(*reading(rng, 0.4).values())
    errors = pick(rng, [{"errors": "linear"}], 0.5)
    table, _ = attempt(
        stars, merged(pick(rng, TARGETS), first, errors, {"keep": "all"})
    )
    return stars, first, table


def assert_as_one_step(table, stars, first, rng):
    last = merged(pick(rng, TARGETS), pick(rng, [{"errors": "linear"}], 0.5))
    (found, told), (expected, said) = attempt(table, last), attempt(stars, last | first)
    assert told <= said
    assert is_equal(found, expected, may_lack=False)


@pytest.mark.parametrize("seed", range(60))
def test_components_that_were_rounded_for_saving_count_as_unchanged(seed):
    rng = np.random.default_rng(seed)
    stars, first, table = first_step(rng)
    made = [name for name in floats_of(table) if name not in stars.colnames]
    for name in {*made, *components_of(table)}:
        if not name.endswith("_input"):
            own = np.random.default_rng([seed, len(name)])
            table[name] = ROUNDINGS[seed % len(ROUNDINGS)](table[name], own)
    assert_as_one_step(table, stars, first, rng)


@pytest.mark.parametrize("seed", range(40))
def test_a_result_that_has_lost_some_motions_or_its_distance_is_read_whole(seed):
    rng = np.random.default_rng(seed)
    stars, first, table = first_step(rng)
    names = table.meta["COORDS"].split()
    choices = [names[3:5], names[3:], names[3:4], names[5:], names[2:3]]
    table.remove_columns(choices[seed % (5 if "distance" in names else 4)])
    assert_as_one_step(table, stars, first, rng)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for steps in (PLAIN, BETWEEN):
            print(Counter(run_chain(seed, Path(name), steps) for seed in range(2200)))
