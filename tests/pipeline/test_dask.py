import os
import signal
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from support import assert_same_table, random_stars

import astropy_galext as gx
from astropy_galext.cli import main

dd = pytest.importorskip("dask.dataframe")
distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            scheduler_kwargs=http,
            **loopback,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def sources(tmp_path):
    paths = [tmp_path / f"part{i}.fits" for i in range(4)]
    for i, path in enumerate(paths):
        random_stars(30, i).write(path)
    return paths


def assert_outputs(sources, folder, frame=None):
    for source in sources:
        found = Table.read(folder / f"{source.stem}.parquet")
        assert_same_table(found, gx.transform_table(Table.read(source), frame))


def test_data_frames_are_lazy_with_the_right_meta(table):
    def refuse(partition):
        raise RuntimeError("computed")

    table["name"] = "a"
    frame = dd.from_pandas(table.to_pandas(), npartitions=3)
    options = {"cylindrical": True, "errors": "linear", "keep": ["name"]}
    lazy = gx.transform_table(frame.map_partitions(refuse, meta=frame), **options)
    found = gx.transform_table(frame, **options).compute(scheduler="sync")
    assert isinstance(lazy, dd.DataFrame)
    assert lazy.dtypes.equals(found.dtypes)
    assert found.equals(gx.transform_table(frame.compute(scheduler="sync"), **options))
    with pytest.raises(ValueError, match="no 'ra' column"):
        gx.transform_table(frame.drop(columns="ra"))


@pytest.mark.thorough
def test_workers_get_the_parameters_and_the_seed(client, table):
    frame = table.to_pandas()
    options = {"errors": "monte-carlo", "solar_errors": True, "seed": 4}
    with gx.gaia_frame_defaults.set("Reid2019"):
        lazy = gx.transform_table(dd.from_pandas(frame, npartitions=3), **options)
        expected = gx.transform_table(frame, **options)
    found = client.compute(lazy).result()
    assert found.equals(expected)
    assert found.attrs["PARAMSET"] == "Reid2019"


@pytest.mark.thorough
def test_files_on_a_cluster(client, sources, tmp_path):
    with gx.gaia_frame_defaults.set("DB1998"):
        summary = gx.transform_file(
            sources, tmp_path / "out", scheduler=client.scheduler.address
        )
    assert (summary.rows, len(summary.written)) == (120, 4)
    assert_outputs(
        sources, tmp_path / "out", gx.GaiaGalactocentric.from_parameter_set("DB1998")
    )


@pytest.mark.thorough
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_worker_killed_while_it_writes(client, sources, tmp_path):
    marker = str(tmp_path / "killed")

    def arm():
        original = os.fsync

        def fsync(descriptor):
            try:
                os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
            except FileExistsError:
                return original(descriptor)
            os.kill(os.getpid(), signal.SIGKILL)

        os.fsync = fsync

    client.run(arm)
    summary = gx.transform_file(sources, tmp_path / "out", scheduler=client)
    assert Path(marker).exists()
    assert len(summary.written) + len(summary.skipped) == 4
    assert_outputs(sources, tmp_path / "out")
    client.wait_for_workers(2, timeout=60)


def test_a_bad_file_costs_no_other_and_a_rerun_makes_only_it(sources, tmp_path, capsys):
    folder, good = tmp_path / "out", sources[1].read_bytes()
    sources[1].write_bytes(good[:-4000])
    assert main(["transform", *map(str, sources), str(folder)]) == 1
    printed = capsys.readouterr()
    assert "3 written, 0 skipped as already finished, 1 failed" in printed.out
    assert "part1.fits: the file is truncated" in printed.err
    with pytest.raises(ValueError, match="3 skipped(.|\n)*part1.fits"):
        gx.transform_file(sources, folder)

    sources[1].write_bytes(good)
    before = (folder / "part0.parquet").stat().st_mtime_ns
    summary = gx.transform_file(sources, folder)
    assert [Path(name).name for name in summary.written] == ["part1.parquet"]
    assert (folder / "part0.parquet").stat().st_mtime_ns == before
    assert_outputs(sources, folder)


def test_outputs_of_other_settings_are_kept(sources, tmp_path):
    folder = tmp_path / "out"
    gx.transform_file(sources, folder)
    with pytest.raises(ValueError, match="4 failed(.|\n)*overwrite"):
        gx.transform_file(sources, folder, "gd1")
    assert_outputs(sources, folder)


def test_a_changed_input_or_output_is_not_finished(sources, tmp_path):
    folder = tmp_path / "out"
    gx.transform_file(sources, folder)
    random_stars(5).write(sources[0], overwrite=True)
    (folder / "part3.parquet").write_text("")
    assert len(gx.transform_file(sources, folder, overwrite=True).written) == 2


def test_outputs_of_other_default_parameters_are_not_finished(sources, tmp_path):
    folder = tmp_path / "out"
    gx.transform_file(sources, folder)
    with gx.gaia_frame_defaults.set("Katz2018"):
        assert len(gx.transform_file(sources, folder, overwrite=True).written) == 4
        assert_outputs(sources, folder)


def test_outputs_may_not_collide(sources, tmp_path):
    with pytest.raises(ValueError, match="is an input"):
        gx.transform_file(sources, tmp_path, output_format="fits", overwrite=True)
    with pytest.raises(ValueError, match="one output"):
        gx.transform_file([sources[0], tmp_path / "part0.csv.gz"], tmp_path / "out")
    assert np.all([len(Table.read(source)) == 30 for source in sources])
