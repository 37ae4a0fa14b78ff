import ast
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import assert_same_table, random_stars, run_python

import astropy_galext as gx
from astropy_galext.engine import driver, numpy_backend
from astropy_galext.engine.trace import Tape

STAR = "{'ra': [1.0], 'dec': [2.0], 'parallax': [3.0]}"
ON_NUMBA = f"""
    import astropy_galext as gx
    gx.conf.backend = "numba"
    print(gx.transform_table({STAR})["x"][0])
"""


def test_a_traced_formula_gives_what_it_gives_on_arrays():
    def formula(a, b, p):
        shared = np.sqrt(a * a + b * b)
        return {
            "f": 0 - shared * p + 1 * b / 1,
            "g": np.minimum(shared, 1 - a),
            "h": a,
            "i": shared,
            "j": shared,
        }

    tape = Tape()
    results = formula(tape.input("a"), tape.input("b"), tape.parameter(0))
    program = tape.program(
        results
        | {"gone": results["f"] + tape.absent, "kept": results["f"] + 0 * tape.absent}
    )
    assert list(program.outputs) == ["f", "g", "h", "i", "j", "kept"]
    a, b = np.random.default_rng(0).normal(size=(2, 70001))
    outputs = np.empty((6, len(a)))
    numpy_backend.load(program)([a, b], np.array([2.5]), list(outputs))
    expected = formula(a, b, 2.5)
    assert_array_equal(outputs, [*expected.values(), expected["f"]])


@pytest.mark.parametrize(
    "options",
    [
        {"cylindrical": True},
        {"frame": "gd1", "reflex": True, "errors": "linear"},
        {"errors": "linear"},
    ],
    ids=str,
)
def test_backends_and_thread_counts_give_the_same_bits(backend, options):
    table = random_stars(160_001)
    table["radial_velocity"][::7] = table["parallax"][::11] = table["ra"][::13] = np.nan
    with gx.conf.set_temp("backend", "numpy"), gx.conf.set_temp("threads", 1):
        expected = gx.transform_table(table, **options)
    assert_array_equal(
        np.isnan(expected.columns[2]),
        np.isnan(table["ra"] + (0 if "frame" in options else table["parallax"])),
    )
    for threads in (1, 3):
        with gx.conf.set_temp("threads", threads):
            assert_same_table(gx.transform_table(table, **options), expected)


@pytest.mark.every_case
def test_callers_may_use_threads(backend):
    tables = [random_stars(110_000, seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(gx.transform_table, tables))
    for table, result in zip(tables, results, strict=True):
        assert_same_table(result, gx.transform_table(table))


def test_the_earliest_error_is_raised_whatever_the_threads():
    def work(rows):
        if rows.start >= 30:
            raise ValueError(rows.start)

    with pytest.raises(ValueError, match="^30$"):
        driver.over_blocks(100, 10, 2, work)


@pytest.mark.thorough
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_numba_after_a_fork():
    pytest.importorskip("numba")
    code = """
        import multiprocessing
        import numpy as np
        import astropy_galext as gx
        gx.conf.backend, gx.conf.threads = "numba", 2
        def total(_):
            ones = np.ones(200_000)
            stars = dict.fromkeys(["ra", "dec", "parallax"], ones)
            return gx.transform_table(stars)["x"].sum()
        expected = total(0)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(total, range(4)) == [expected] * 4)
    """
    assert run_python(code) == "True"


@pytest.mark.thorough
def test_numba_caches_on_disk_and_works_where_it_cannot(tmp_path):
    pytest.importorskip("numba")
    package = shutil.copytree(
        Path(gx.__file__).parent,
        tmp_path / "astropy_galext",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    # Files in the place of the cache folders stop even root from writing there.
    blocked = package / "engine" / "__pycache__"
    blocked.touch()
    env = os.environ | dict.fromkeys(
        ("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked)
    )
    expected = run_python(ON_NUMBA, cwd=tmp_path, env=env)
    assert not list(tmp_path.rglob("*.nbc"))
    env["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
    assert run_python(ON_NUMBA, cwd=tmp_path, env=env) == expected
    again = run_python(ON_NUMBA, cwd=tmp_path, env=env | {"NUMBA_DEBUG_CACHE": "1"})
    assert "data loaded" in again
    assert again.endswith(expected)


@pytest.mark.thorough
def test_auto_loads_numba_only_once_it_would_have_paid():
    pytest.importorskip("numba")
    code = f"""
        import itertools, sys
        import astropy_galext as gx
        from astropy_galext.engine import driver
        driver.perf_counter = itertools.count(0, 1.5).__next__  # each call seems slow
        for _ in range(3):
            gx.transform_table({STAR})
            print("numba" in sys.modules, end=" ")
    """
    assert run_python(code) == "False False True"


@pytest.mark.thorough
def test_numba_without_numba_names_the_extra():
    code = f"""
        import sys
        sys.modules["numba"] = None
        import astropy_galext as gx
        gx.transform_table({STAR})
        gx.conf.backend = "numba"
        try:
            gx.transform_table({STAR})
        except ImportError as error:
            print(error)
    """
    assert "astropy-galext[fast]" in run_python(code)


@pytest.mark.parametrize(("name", "value"), [("backend", "cuda"), ("threads", -1)])
def test_bad_configuration(name, value):
    with pytest.raises(TypeError, match=name):
        setattr(gx.conf, name, value)


@pytest.mark.thorough
@pytest.mark.parametrize("backend", ["numba", "auto"])
def test_numba_with_compiling_switched_off(backend):
    pytest.importorskip("numba")
    code = f"""
        import itertools, astropy_galext as gx
        from astropy_galext.engine import driver
        driver.perf_counter = itertools.count(0, 5).__next__
        gx.conf.backend = {backend!r}
        print(*{{gx.transform_table({STAR})["x"][0] for _ in range(3)}})
    """
    expected = str(gx.transform_table(ast.literal_eval(STAR))["x"][0])
    assert run_python(code, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}) == expected


@pytest.fixture(scope="module")
def sound_cache(tmp_path_factory):
    """Return a folder in which Numba has cached one loop, and that loop's result."""
    pytest.importorskip("numba")
    folder = tmp_path_factory.mktemp("cache")
    env = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    return folder, run_python(ON_NUMBA, env=env)


@pytest.mark.thorough
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_numba_cache_is_replaced(tmp_path, sound_cache, suffix):
    folder, expected = sound_cache
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    (damaged,) = tmp_path.rglob(f"*.{suffix}")
    damaged.write_bytes(b"")
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert run_python(ON_NUMBA, env=env) == run_python(ON_NUMBA, env=env) == expected
    assert "data loaded" in run_python(ON_NUMBA, env=env | {"NUMBA_DEBUG_CACHE": "1"})
