import gc
import os

import pytest
from astropy.utils import data, iers
from support import DATA, plain_skycoord, random_stars

import astropy_galext as gx

iers.conf.auto_download = False
data.conf.allow_internet = False
os.environ["MPLBACKEND"] = "agg"
# "auto" would compile, for seconds, whatever earlier tests have run often. The fixture
# "backend" and tests/engine choose Numba.
gx.conf.backend = "numpy"


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    """Leave real catalogues, and all but a test's first case, out of the quick run."""
    seen = set()
    for item in items:
        test = item.nodeid.partition("[")[0]
        is_further = test in seen and not item.get_closest_marker("every_case")
        if is_further or "real" in getattr(item, "fixturenames", ()):
            item.add_marker("thorough")
        seen.add(test)


def pytest_collection_finish():
    # Python would search all that has been imported for garbage again and again, at
    # up to a second each time. What the tests leave behind is still collected.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture
def real():
    """Return the path of a real file, which the project does not contain."""
    if not DATA.is_dir():
        pytest.skip("the real catalogues in ../shared/data are absent")
    return lambda name: next(DATA.glob(f"*/{name}"))


@pytest.fixture(params=["numpy", "numba"])
def backend(request):
    pytest.importorskip(request.param)
    with gx.conf.set_temp("backend", request.param):
        yield request.param


@pytest.fixture
def table():
    return random_stars(40)


@pytest.fixture
def stars(table):
    return plain_skycoord(table)
