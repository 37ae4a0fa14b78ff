import errno
import io
import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates as coord
from astropy.table import Table
from support import KM_S, assert_same_table, random_stars

import astropy_galext as gx
from astropy_galext.cli import main

REID = gx.GaiaGalactocentric.from_parameter_set("Reid2019")
POINTS = coord.SkyCoord([10, 80], [-20, 35], unit="deg")


@pytest.fixture(autouse=True)
def source(tmp_path, table, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table["d"], table["s"] = 2.0, 0.1
    table.write("in.fits")


def run(command):
    try:
        return main(command.split())
    except SystemExit as stop:
        return stop.code


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--cylindrical --handedness left --keep d,s --keep ra",
            {"cylindrical": True, "handedness": "left", "keep": ["d", "s", "ra"]},
        ),
        (
            "--parameters Reid2019 --errors monte-carlo --solar-errors --samples 50 "
            "--seed 3",
            {
                "frame": REID,
                "errors": "monte-carlo",
                "solar_errors": True,
                "samples": 50,
                "seed": 3,
            },
        ),
        (
            "--galcen-distance 8300pc --z-sun -5pc --galcen-v-sun -1,240,7km/s",
            {
                "frame": gx.GaiaGalactocentric(
                    galcen_distance=8300 * u.pc,
                    z_sun=-5 * u.pc,
                    galcen_v_sun=[-1, 240, 7] * KM_S,
                )
            },
        ),
        (
            "--frame galactocentric --z-sun 0pc",
            {"frame": coord.Galactocentric(z_sun=0 * u.pc)},
        ),
        (
            "--frame GD1 --reflex --parameters Reid2019 --errors linear",
            {"frame": "gd1", "reflex": REID, "errors": "linear"},
        ),
        (
            "--frame galactic --cartesian",
            {"frame": coord.Galactic(representation_type="cartesian")},
        ),
        ("--endpoints 10,-20 80,35", {"frame": gx.GreatCircle.from_endpoints(*POINTS)}),
        (
            "--frame greatcircle --pole 10,-20 --origin 80,35",
            {"frame": gx.GreatCircle.from_pole(*POINTS)},
        ),
        (
            "--frame uvwlsr --parameters DB1998 --add spherical,angular_momentum "
            "--errors linear --solar-errors",
            {
                "frame": gx.UVWLSR.from_parameter_set("DB1998"),
                "add": ["spherical", "angular_momentum"],
                "errors": "linear",
                "solar_errors": True,
            },
        ),
        (
            "--missing d=2 --missing -1,0 --column radial_velocity=d,-5km/s",
            {"missing": {"d": 2}, "columns": {"radial_velocity": ["d", -5 * KM_S]}},
        ),
        ("--distance 26kpc", {"distance": 26 * u.kpc}),
        ("--parallax-zero-point -0.017mas", {"parallax_zero_point": -0.017 * u.mas}),
        (
            "--distance d --unit d=kpc --column distance_error=s --errors linear",
            {
                "distance": "d",
                "units": {"d": "kpc"},
                "columns": {"distance_error": "s"},
                "errors": "linear",
            },
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_options_are_those_of_transform_table(table, flags, options):
    assert run(f"transform in.fits out.fits {flags}") == 0
    assert_same_table(Table.read("out.fits"), gx.transform_table(table, **options))


def test_standard_output_and_the_summary(table):
    table["parallax"][:3] = np.nan, -1, 0
    table["radial_velocity"][2:5] = np.nan
    table.write("gaps.csv")
    command = [sys.executable, "-m", "astropy_galext", "transform", "gaps.csv", "-"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (
        Table.read(done.stdout, format="ascii.csv")["source_id"].tolist()
        == table["source_id"].tolist()
    )
    assert done.stderr.splitlines()[1:4] == [
        "40 rows read: 37 with 3D positions, 35 with 3D velocities.",
        "No position: 1 with no parallax or distance, 2 with zero or negative "
        "parallax.",
        "Position only: 2 with no radial velocity.",
    ]


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes")
def test_a_closed_pipe_is_no_error_message():
    random_stars(5000).write("long.fits")
    command = [sys.executable, "-m", "astropy_galext", "transform", "long.fits", "-"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert process.stdout.readline().startswith(b"source_id")
        process.stdout.close()
        assert process.stderr.read() == b""


def test_progress_in_a_terminal(monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", stream)
    assert run("transform in.fits out.csv") == 0
    assert "100.00%" in stream.getvalue()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required"),
        ("transform in.fits", "required"),
        ("transform absent.csv out.csv", "no such file"),
        ("transform in.fits in.fits --overwrite", "is the input"),
        ("transform in.fits out.csv --frame nowhere", "sagittarius"),
        ("transform in.fits out.csv --frame altaz", "not an affine map"),
        ("transform in.fits out.csv --frame greatcircle", "--endpoints"),
        ("transform in.fits out.csv --frame gd1 --z-sun 1pc", "no effect"),
        ("transform in.fits out.csv --parameters no-such-set", "GRAVITY2021"),
        ("transform in.fits out.csv --galcen-distance 8.2", "with a unit"),
        ("transform in.fits out.csv --galcen-distance 8.2s", "kpc"),
        ("transform in.fits out.csv --galcen-v-sun 1,2km/s", "three"),
        ("transform in.fits out.csv --distance d", "  --unit d=pc"),
        (
            "transform in.fits out.csv --solar-errors",
            "--solar-errors needs --errors linear",
        ),
        ("transform in.fits out.csv --prefix gaia_", "read as input"),
        ("transform in.fits out.csv --frame DB1998 --parameters SBD2010", "Suns"),
        ("transform in.fits out.csv --unit ra=kg", "deg"),
        ("transform in.fits out.csv --column ra", "NAME=VALUE"),
        ("transform in.fits out.csv --reflex", "twice"),
        ("transform in.fits out.csv --encoding klingon", "encoding"),
        ("transform in.fits out.csv --format fits", "folder"),
        ("transform in.fits out.csv --frame uvwlsr --z-sun 1pc", "no effect"),
        ("transform in.fits out.csv --frame uvwlsr --parameters v4.0", "SBD2010"),
        ("transform in.fits out.csv --add parallax", "--add parallax needs"),
        ("parameters no-such-set", "GRAVITY2021"),
        ("plot in.fits out.doc", ".png"),
    ],
)
def test_a_mistake_is_one_short_message(capsys, tmp_path, command, message):
    assert run(command) in {1, 2}
    said = capsys.readouterr().err
    assert said.startswith("astropy-galext: error: ")
    assert said.count("astropy-galext: ") == 1
    assert message in said
    assert [path.name for path in tmp_path.iterdir()] == ["in.fits"]


@pytest.mark.every_case
@pytest.mark.parametrize(
    ("command", "texts"),
    [
        ("parameters", ["gaia-tools (default)", "Katz2018", "2019ApJ...885..131R"]),
        ("parameters GRAVITY2021", ["8.275 +/- 0.0342 kpc", "251.49 +/- 1.09"]),
        (
            "frames",
            ["gaiagalactocentric", "pm_L_cosB", "2010ApJ...712..260K", "greatcircle"],
        ),
        ("--help", ["examples:", "astropy-galext demo"]),
        ("transform --help", ["examples:", "--scheduler"]),
    ],
)
def test_listings(capsys, command, texts):
    assert run(command) == 0
    printed = capsys.readouterr().out
    assert all(text in printed for text in texts)


@pytest.mark.thorough
def test_the_demo_says_where_its_files_are_and_keeps_old_ones(capsys, tmp_path):
    (tmp_path / "galext-demo").mkdir()
    assert run("demo") == 0
    printed = capsys.readouterr().out
    assert "synthetic" in printed
    left = list((tmp_path / "galext-demo-2").iterdir())
    assert all(str(path.resolve()) in printed for path in left)
    assert len(left) == (1 if "astropy-galext[plot]" in printed else 2)
    assert "synthetic" in Table.read("galext-demo-2/synthetic.fits").meta["ORIGIN"]


@pytest.mark.parametrize("flags", ["", "--frame gd1 --reflex"])
def test_plot(flags):
    image = pytest.importorskip("matplotlib.image")
    assert run(f"transform in.fits a$^$b.csv {flags}") == 0
    assert run(f"plot a$^$b.csv out.png {flags.removesuffix(' --reflex')}") == 0
    assert image.imread("out.png")[..., :3].std() > 0.05
    assert run("plot in.fits out.png") == 1


@pytest.mark.parametrize("output", ["out.csv", "folder/ --format csv"])
def test_each_reader_gets_their_own_spelling(capsys, table, output):
    if "/" in output:
        pytest.importorskip("dask")
    table.rename_column("d", "distance=")  # a name is never mistaken for an option
    table.write("odd.csv")
    assert run(f"transform odd.csv {output} --distance distance=") == 1
    assert "Column 'distance=' declares no unit" in (said := capsys.readouterr().err)
    assert "--unit distance==pc" in said
    with pytest.raises(ValueError, match="units={'distance=': 'pc'}"):
        gx.transform_table(table, distance="distance=")


def test_wildcards_that_the_shell_left(tmp_path, table):
    pytest.importorskip("dask")
    table.write("in2.fits")
    assert run("transform in*.fits results --format csv") == 0
    assert sorted(p.name for p in (tmp_path / "results").glob("*.csv")) == [
        "in.csv",
        "in2.csv",
    ]


def test_a_console_that_lacks_a_letter(monkeypatch):
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert run("transform in.fits ω_Cen.csv") == 0
    sys.stdout.flush()
    assert b"Wrote \\u03c9_Cen.csv" in sys.stdout.buffer.getvalue()


def test_a_closed_pipe_as_windows_reports_it(monkeypatch, capsys):
    class Closed(io.BytesIO):
        def write(self, data):
            raise OSError(errno.EINVAL, "Invalid argument")

    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", io.TextIOWrapper(Closed()))
        assert run("transform in.fits -") == 141
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("content", "shown"),
    [
        ("x,y,z,vx,vy,vz\n1,2,3,4,5,6\n", "'<FRAME>' --frame icrs --unit 'x=<UNIT>'"),
        ("ra,dec,plx [furlongs]\n1,2,3\n", "--unit 'plx=<UNIT>'"),
        ("ra,dec,plx\n1,2,3\n4,5\n6,7,\n", "50% filled"),
        ("ra_1,dec_1,ra_2,dec_2\n1,2,3,4\n", "--column 'ra=<COLUMN>'"),
    ],
)
def test_inspect_works_where_transform_refuses(tmp_path, capsys, content, shown):
    (tmp_path / "my stars.csv").write_text(content)
    assert main(["transform", "my stars.csv", "out.fits"]) == 1
    capsys.readouterr()
    assert main(["inspect", "my stars.csv"]) == 0
    printed = capsys.readouterr().out
    assert shown in printed
    assert printed.splitlines()[-1].startswith(
        "  astropy-galext transform 'my stars.csv'"
    )


def test_inspect_proposes_no_command_that_would_be_refused(tmp_path, capsys):
    (tmp_path / "in.csv").write_text("ra,dec,plx\n1,200,3\n")
    assert main(["inspect", "in.csv"]) == 0
    printed = capsys.readouterr().out
    assert "would refuse it: Column 'dec' has 200" in printed
    assert "astropy-galext transform" not in printed


@pytest.mark.parametrize("suffix", ["fits", "csv", "vot"])
def test_inspect_reads_only_the_start(tmp_path, capsys, monkeypatch, suffix):
    monkeypatch.setattr("astropy_galext.io.votable.reader.BLOCK_BYTES", 1 << 16)
    random_stars(8000).write("long.fits")
    gx.transform_file("long.fits", path := tmp_path / f"cut.{suffix}", "icrs")
    path.write_bytes(path.read_bytes()[:-9000])
    assert run(f"inspect cut.{suffix}") == 0
    assert "100% filled" in capsys.readouterr().out


def test_the_lsr_on_equatorial_axes_points_to_uvwlsr(capsys):
    assert run("transform in.fits out.csv --frame lsr --cartesian") == 0
    assert "equatorial axes" in (said := capsys.readouterr().err)
    assert "--frame uvwlsr" in said
