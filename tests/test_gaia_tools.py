import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose
from support import SIX, XYZ, oracle, phase_space

from astropy_galext.gaia_tools import get_transformed_data


@pytest.fixture
def array(table):
    return np.array([table[name] for name in ("source_id", *SIX)], dtype=float).T


def expected(stars, frame=None):
    position, velocity = phase_space(
        stars.transform_to(oracle() if frame is None else frame)
    )
    (x, y, _), (v_x, v_y, _) = 1000 * position, velocity
    r = np.hypot(x, y)
    cylinder = [r, np.arctan2(y, x), (x * v_x + y * v_y) / r, (x * v_y - y * v_x) / r]
    return np.array([*(1000 * position), *velocity, *cylinder]).T


def test_an_array_gives_cartesian_components(array, stars):
    assert_allclose(
        get_transformed_data(array), expected(stars)[:, :6], rtol=0, atol=1e-8
    )


def test_solar_parameters_cylindrical_components_and_ids(array, stars):
    found = get_transformed_data(
        array, True, 25, 8300, [[10], [250], [7]], is_source_included=True
    )
    assert_allclose(
        found[:, :10], expected(stars, oracle(8.3, 25, (10, 250, 7))), rtol=0, atol=1e-8
    )
    assert (found[:, 10] == array[:, 0]).all()


def test_the_result_has_the_wanted_dtype(array):
    assert get_transformed_data(array, dtype=np.float32).dtype == np.float32


def test_distances_in_place_of_parallaxes(array, stars):
    array[:, 3] = 1000 / array[:, 3]
    assert_allclose(
        get_transformed_data(array, True, is_bayes=True),
        expected(stars),
        rtol=0,
        atol=1e-8,
    )


def test_data_frames(table, stars):
    pytest.importorskip("pandas")
    frame = (
        table.to_pandas()
        .iloc[:, ::-1]
        .assign(r_est=1000 / table["parallax"], parallax=1.0)
    )
    found = get_transformed_data(
        frame, True, is_bayes=True, is_output_frame=True, is_source_included=True
    )
    assert list(found) == [*XYZ, "r", "phi", "v_r", "v_phi", "source_id"]
    assert found["source_id"].tolist() == table["source_id"].tolist()
    assert_allclose(found.iloc[:, :10], expected(stars), rtol=0, atol=1e-8)


@pytest.mark.parametrize("native", [False, True])
def test_a_second_array_library(array, stars, native):
    xp = pytest.importorskip("array_api_strict")
    found = get_transformed_data(
        xp.asarray(array) if native else array,
        True,
        is_source_included=True,
        NUMPY_LIB=xp,
    )
    assert found.__array_namespace__() is xp
    assert_allclose(np.from_dlpack(found)[:, :10], expected(stars), rtol=0, atol=1e-8)


def test_a_parallax_that_is_not_positive_is_a_gap(array):
    array[:2, 3] = 0, -1
    with pytest.warns(AstropyUserWarning, match="2 rows"):
        assert np.isnan(get_transformed_data(array)).any(axis=1).sum() == 2


def test_a_negative_distance_is_a_gap(array):
    array[:, 3] = 1000 / array[:, 3]
    array[:2, 3] = 0, -1
    with pytest.warns(AstropyUserWarning, match="1 row has a negative distance"):
        assert np.isnan(get_transformed_data(array, is_bayes=True)[1]).all()


def test_an_array_needs_seven_columns(array):
    with pytest.raises(ValueError, match=r"\(n, 7\)"):
        get_transformed_data(array[:, :6])


def test_a_bad_declination_names_its_row(array):
    array[5, 2] = 91
    with pytest.raises(ValueError, match="row 5"):
        get_transformed_data(array)
