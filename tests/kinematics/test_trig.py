import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_galext.kinematics import trig


def test_trigonometry_against_the_c_library():
    angles = np.append(
        np.random.default_rng(0).uniform(-180, 180, 20000), np.arange(-180, 181, 45)
    )
    sin, cos = np.sin(np.radians(angles)), np.cos(np.radians(angles))
    assert_allclose(trig.sincos(angles), [sin, cos], rtol=0, atol=1.5e-15)
    assert_allclose(trig.longitude(sin, cos), angles, rtol=0, atol=1e-13)
    half = np.radians(angles / 2)
    assert_allclose(
        trig.sincos_latitude(angles / 2),
        [np.sin(half), np.cos(half)],
        rtol=0,
        atol=1.5e-15,
    )
    assert trig.sincos(30.0 + 360e9) == trig.sincos(30.0)


@pytest.mark.parametrize("start", [0.0, -180.0])
def test_wrap_stays_in_range(start):
    edges = np.array([start, start + 360])
    angles = np.concatenate(
        [edges, edges - 1e-20, np.nextafter(edges, -999), np.nextafter(edges, 999)]
    )
    wrapped = trig.wrap(angles, start)
    assert ((wrapped >= start) & (wrapped < start + 360)).all()
    assert_allclose(np.sin(np.radians(wrapped - angles) / 2), 0, atol=1e-14)
