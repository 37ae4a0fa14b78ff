"""Runs that are stopped, repeated or started together, and inputs at the limits."""

import gzip
import json
import signal
import subprocess
import sys
import threading

import pytest
from astropy.table import Table
from support import random_stars

import astropy_galext as gx
from astropy_galext.cli import main

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals")

# Sends a signal at the nth call of a function, and swallows it as a library might.
STOP_AT_EACH_MOMENT = """
import os, signal, sys, threading, time
from concurrent.futures import ThreadPoolExecutor
import dask
import astropy_galext as gx
from astropy_galext.cli import main

number, door, output = int(sys.argv[1]), sys.argv[2], sys.argv[3]
signal.signal(signal.SIGINT, signal.default_int_handler)

def run(moment):
    calls = 0
    def count(frame, event, _):
        nonlocal calls
        name = frame.f_code.co_name
        calls += event == "call" and (calls > 0 or name == "transform_one")
        if name == "_publish" and moment is None:
            totals.append(calls)
        if calls == moment:
            calls += 1
            try:
                os.kill(os.getpid(), number)
                time.sleep(0.1 if threading.current_thread() is not first else 0.001)
            except KeyboardInterrupt:
                pass
    dask.config.set(pool=(pool := ThreadPoolExecutor(1)))  # a new thread is profiled
    sys.setprofile(count), threading.setprofile(count)
    try:
        if door == "command":
            return main(["transform", "in.csv", output, "--overwrite"])
        gx.transform_file("in.csv", output, overwrite=True)
    except KeyboardInterrupt:
        return 130
    finally:
        sys.setprofile(None), threading.setprofile(None)
        pool.shutdown()

first, path = threading.current_thread(), output.replace("/", "/in.parquet")
for _ in range(2):  # the first run imports
    totals = []
    run(None)
    open(path, "w").write("old")
for step in range(12):
    status = run(1 + totals[0] * step // 14)
    assert (status, open(path, "rb").read()) == (130, b"old"), step
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    pytest.importorskip("dask")
    pytest.importorskip("pyarrow")
    monkeypatch.chdir(tmp_path)
    random_stars(50).write("in.csv")
    return tmp_path


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


@pytest.mark.thorough
@on_linux
@pytest.mark.parametrize(
    ("number", "door", "output"),
    [
        (signal.SIGINT, "command", "out.parquet"),
        (signal.SIGTERM, "command", "out.fits"),
        (signal.SIGTERM, "command", "out/"),
        (signal.SIGINT, "python", "out.parquet"),
        (signal.SIGINT, "python", "out/"),
    ],
)
def test_a_swallowed_signal_still_ends_the_run(folder, number, door, output):
    done = python(STOP_AT_EACH_MOMENT, int(number), door, output)
    assert done.returncode == 0, done.stderr


@pytest.mark.thorough
@on_linux
@pytest.mark.parametrize(
    "module", ["astropy_galext.io.source", "pyarrow.lib", "pandas"]
)
def test_a_signal_within_an_import_ends_the_run_quietly(folder, module):
    pytest.importorskip(module)
    (folder / "out.parquet").write_text("old")
    code = f"""
import os, signal, sys
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r} and self in sys.meta_path:
            sys.meta_path.remove(self)
            os.kill(os.getpid(), signal.SIGTERM)
from astropy_galext.cli import main
sys.meta_path.insert(0, Finder())
sys.exit(main())
"""
    done = python(code, "transform", "in.csv", "out.parquet", "--overwrite")
    assert (done.returncode, len(done.stderr.splitlines())) == (130, 1)
    assert (folder / "out.parquet").read_text() == "old"


@pytest.mark.parametrize("overwrite", [False, True])
def test_two_runs_into_one_folder_leave_it_finished(folder, monkeypatch, overwrite):
    from astropy_galext.pipeline.records import Record

    together, store = threading.Barrier(2, timeout=60), Record.store
    summaries = []

    def store_together(self, output):
        store(self, output)
        together.wait()

    def run():
        summaries.append(gx.transform_file("in.csv", "out/", overwrite=overwrite))

    monkeypatch.setattr(Record, "store", store_together)
    runs = [threading.Thread(target=run) for _ in range(2)]
    for step in (threading.Thread.start, threading.Thread.join):
        for each in runs:
            step(each)
    assert len(summaries) == 2
    assert len(gx.transform_file("in.csv", "out/").skipped) == 1


@pytest.fixture
def outdated(folder):
    gx.transform_file("in.csv", "out/")
    path = folder / "out" / ".astropy-galext" / "in.parquet.json"
    record = json.loads(path.read_text())
    del record["release"]
    path.write_text(json.dumps(record))


def test_an_earlier_releases_output_is_skipped_and_counted(outdated):
    with pytest.warns(gx.GalextWarning, match="(?s)earlier release made 1.*overwrite"):
        assert gx.transform_file("in.csv", "out/").skipped


def test_overwrite_makes_an_earlier_releases_output_anew_once(outdated):
    assert gx.transform_file("in.csv", "out/", overwrite=True).written
    assert gx.transform_file("in.csv", "out/", overwrite=True).skipped


def test_a_pattern_is_expanded_in_python_and_on_the_command(folder):
    random_stars(5).write("more.csv")
    assert gx.transform_file("*.csv", "first").rows == 55
    assert main(["transform", "m*.csv", "second"]) == 0
    assert (folder / "second" / "more.parquet").exists()


@pytest.mark.parametrize("blank", [" ", "\t", "\r", " \t"])
def test_a_formula_after_blanks_is_guarded(folder, blank):
    stars = Table(
        {"ra": [30.0], "dec": [1.0], "parallax": [1.0], "n": [f"{blank}=1+1"]}
    )
    stars.write("in.parquet")
    with pytest.warns(gx.GalextWarning, match="formula"):
        gx.transform_file("in.parquet", "out.csv", keep="n")
    assert f"'{blank}=1+1".encode() in (folder / "out.csv").read_bytes()


def votable(dtd="", head="", cell="a", tail=""):
    fields = "".join(f'<FIELD name="{n}" datatype="double"/>' for n in ("ra", "dec"))
    return (
        f'<?xml version="1.0" encoding="utf-8"?><!DOCTYPE VOTABLE [{dtd}]><VOTABLE>'
        f"<RESOURCE>{head}<TABLE>{fields}"
        '<FIELD name="n" datatype="char" arraysize="*"/>'
        f"<DATA><TABLEDATA><TR><TD>30</TD><TD>2</TD><TD>{cell}</TD></TR></TABLEDATA>"
        f"</DATA></TABLE>{tail}</RESOURCE></VOTABLE>"
    )


def declared(count):
    return "".join(f'<!ATTLIST INFO a{i} CDATA "">' for i in range(count))


def wide(count):
    stems = ["dist", "rv", "e_rv", "pmra", "pmdec"]
    names = ["ra", "dec", *(f"{stems[i % 5]}_s{i}" for i in range(count - 2))]
    return "\n".join([",".join(names), *[",".join(["30.5"] * count)] * 3])


MB, PAGE = 1 << 20, "a" * 1024
# What makes a file of some size, and the limit of that size.
LIMITS = {
    "elements": (lambda n: votable(head="<INFO/>" * n), 500_000),
    "elements at the end": (lambda n: votable(tail="<INFO/>" * n), 500_000),
    "text": (lambda n: votable(head=f"<DESCRIPTION>{'a' * n}</DESCRIPTION>"), 32 * MB),
    "comment": (lambda n: votable(head=f"<!--{'<STREAM>' * n}-->"), 4 * MB),
    "default": (
        lambda n: votable(f'<!ATTLIST INFO v CDATA "{PAGE}">', "<INFO/>" * n),
        32 * 1024,
    ),
    "attributes": (lambda n: votable(declared(n), "<INFO/>"), 1000),
    "depth": (lambda n: votable(head="<GROUP>" * n + "</GROUP>" * n), 500),
    "row": (lambda n: votable(cell="a" * n), 64 * MB),
    "columns": (wide, 10_000),
    "line": (
        lambda n: "ra,dec" + ",n" * 50 + "\n30,2" + f",{'a' * (n // 50)}" * 50 + "\n",
        4 * MB,
    ),
}
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from astropy_galext.cli import main
for name in sys.argv[1:]:
    print("status", main(["transform", name, f"{name}.fits", "--frame", "galactic"]))
"""


@pytest.mark.thorough
@on_linux
@pytest.mark.parametrize("limit", LIMITS)
def test_each_limit_holds_within_caps_on_memory_and_time(tmp_path, limit):
    make, size = LIMITS[limit]
    paths = {tmp_path / "below": 0.98, tmp_path / "above": 1.02}
    for path, share in paths.items():
        path.write_bytes(gzip.compress(make(int(share * size)).encode(), 1))
    done = python(CAPPED, *paths)
    statuses = [line for line in done.stdout.splitlines() if line.startswith("status")]
    assert statuses == ["status 0", "status 1"], done.stderr
    assert "limit of" in done.stderr
