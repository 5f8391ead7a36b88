"""What writing an export, a chart or a report does to the files that are there already."""

import os
import shutil
import stat
import subprocess
import sys
import xml.dom.minidom
from pathlib import Path

import pytest
from PIL import Image
from results import grid, schedule
from samples import uniform_study

import sweep

KINDS = ["csv", "parquet", "xlsx", "nc", "md", "tex", "png", "svg", "pdf", "html"]
TABLE = "mark,lengths\nA,3\nB,4\n"
STUDY = """
model = "stepped_cantilever"
cases = "members.csv"
parameters = { stiffnesses = 1, loads = 1 }
charts = [{ kind = "curves", x = "mark" }]
"""


def write(dataset, file):
    kind = Path(file).suffix[1:]
    pictures = dict.fromkeys(("png", "svg", "pdf"), sweep.plot)
    (pictures | {"html": sweep.write_report}).get(kind, sweep.export)(dataset, file)


def names():
    return sorted(path.name for path in Path().iterdir() if not path.is_dir())


def mode_of(file):
    return stat.S_IMODE(os.stat(file).st_mode)


@pytest.mark.parametrize("file", ["data.csv", "data.xlsx", "data.png", "data.html"])
@pytest.mark.parametrize("link", ["from the table", "to the table", "hard"])
@pytest.mark.parametrize(
    "cases",
    ['"in/m.csv"', '{ file = "a.csv", join = { file = "in/m.csv", on = "section" } }'],
)
def test_no_output_reaches_a_table_through_a_link(file, link, cases):
    Path("in").mkdir()
    table, other = Path("in/m.csv").absolute(), Path(file).absolute()
    real, second = (other, table) if link == "from the table" else (table, other)
    real.write_text("mine")
    (second.hardlink_to if link == "hard" else second.symlink_to)(real)
    with pytest.raises(sweep.InputError, match=r"table of cases|a link to"):
        write(schedule().assign_attrs(study=f"cases = {cases}"), file)
    assert table.read_text() == other.read_text() == "mine"


@pytest.fixture
def project():
    """Its table is a link to a file far from the study, its store and the current folder."""
    for folder in ("job", "data"):
        Path(folder).mkdir()
    Path("data/data.csv").write_text(TABLE)
    Path("job/members.csv").symlink_to("../data/data.csv")
    Path("job/s.toml").write_text(STUDY.partition("charts")[0])


@pytest.mark.usefixtures("project")
@pytest.mark.parametrize("store", ["out/s.zarr", None])
def test_a_linked_table_is_found_wherever_the_results_are(store):
    found = sweep.run("job/s.toml", store)
    with pytest.raises(sweep.InputError, match=r"members\.csv, under another name"):
        sweep.export(found.isel(case=[0]), "data/data.csv")
    assert Path("data/data.csv").read_text() == TABLE
    assert os.getcwd().encode() not in sweep.export(found, "t.nc").read_bytes()
    assert store is None or os.getcwd() not in Path(store, "zarr.json").read_text()


@pytest.mark.usefixtures("project")
def test_a_linked_table_is_found_after_its_project_has_moved(command):
    sweep.run("job/s.toml", "job/s.zarr")
    Path("job").rename("moved")
    assert command("export moved/s.zarr data/data.csv").code == 2
    assert Path("data/data.csv").read_text() == TABLE


def test_the_charts_of_a_run_spare_its_inputs(command):
    Path("s.toml").write_text(STUDY)
    Path("members.csv").write_text(TABLE)
    Path("s-1.png").symlink_to("s.toml")
    assert "a link to" in command("run s.toml").err
    assert "a link to" in command("plot s.zarr").err
    assert Path("s.toml").read_text() == STUDY


def test_a_loop_of_links_and_a_pipe_are_refused():
    Path("loop.csv").symlink_to("loop.csv")
    os.mkfifo("pipe.csv")
    for file, cause in (("loop.csv", "back to itself"), ("pipe.csv", "not an ordinary file")):
        with pytest.raises(sweep.InputError, match=cause):
            sweep.export(grid(a=2), file)


@pytest.mark.parametrize(
    ("kind", "mode"), list(zip(KINDS, [0o600, 0o664, 0o440] * 4, strict=False))
)
def test_a_replaced_file_keeps_its_mode_and_its_link(kind, mode):
    real, link = Path(f"real.{kind}"), Path(f"link.{kind}")
    real.write_text("old")
    os.utime(real, (0, 0))
    real.chmod(mode)
    link.symlink_to(real)
    write(grid(a=2), link)
    assert (mode_of(real), link.is_symlink()) == (mode, True)
    assert real.stat().st_size > 3
    assert real.stat().st_mtime > 0


def test_a_new_file_has_the_usual_mode():
    Path("usual").touch()
    assert mode_of(sweep.export(grid(a=2), "t.csv")) == mode_of("usual")


FULL_DISK = """
import gc, os, resource, sys
from pathlib import Path
import sweep
from results import grid
from test_files import KINDS, write

dataset = grid(a=30, b=30).chunk(10)
for kind in KINDS:
    write(dataset, file := Path(f"t.{kind}"))
    size = file.stat().st_size
    file.write_text("old")
    for room in (0, 100, size // 3, size * 9 // 10) if kind in KINDS[:4] else (100,):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
        try:
            write(dataset, file)
        except sweep.SweepError as error:
            print(error)
        gc.collect()
        resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
print(os.listdir(os.environ["TMPDIR"]))
"""


@pytest.mark.slow
def test_a_full_disk_gives_one_line_and_keeps_the_old_file():
    Path("temporary").mkdir()
    folders = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    settings = {"PYTHONPATH": folders, "TMPDIR": os.path.abspath("temporary")}
    done = subprocess.run(
        [sys.executable, "-c", FULL_DISK], capture_output=True, text=True, env=os.environ | settings
    )
    assert (done.returncode, done.stderr) == (0, "")
    *lines, left = done.stdout.splitlines()
    kinds = [kind for kind in KINDS for _ in range(4 if kind in KINDS[:4] else 1)]
    expected = [f"t.{kind}: cannot write: File too large" for kind in kinds]
    assert [line[: len(start)] for line, start in zip(lines, expected, strict=True)] == expected
    assert left == "[]"
    assert [Path(name).read_text() for name in names()] == ["old"] * len(KINDS)


CURVES = {"kind": "curves", "x": "k"}
CHARTED = uniform_study(charts=[CURVES, CURVES, CURVES | {"file": "map.svg"}])


@pytest.mark.slow
def test_overwriting_removes_the_old_charts_and_nothing_of_the_users(command):
    sweep.run(CHARTED, "s.zarr")
    sweep.run(uniform_study(charts=[CURVES, CURVES | {"file": "other.svg"}]), "s-b.zarr")
    for options in ("--chart 1 --format pdf", "-x p", "-x p -o s-4.png", "--chart 2 --format svg"):
        assert command(f"plot s.zarr {options}").code == 0
    Image.open("s-1.png").verify()
    xml.dom.minidom.parse("map.svg")
    shutil.copy("s-1.png", "s-5.png")
    Path("s-2.svg").write_text(Path("s-2.svg").read_text().replace("#ffffff", "#fffffe"))
    Path("s-6.png").write_text("mine")
    Path("s-1.png").chmod(0o600)

    sweep.run(uniform_study(charts=[CURVES | {"x": "p"}]), "s.zarr", overwrite=True)
    users = ["s-2.svg", "s-4.png", "s-5.png", "s-6.png"]
    assert names() == ["other.svg", "s-1.png", *users, "s-b-1.png"]
    assert mode_of("s-1.png") == 0o600


@pytest.mark.slow
def test_old_charts_outlast_a_refused_run_but_not_an_interrupted_one():
    def stop(done, points):
        raise KeyboardInterrupt

    sweep.run(CHARTED, "s.zarr")
    with pytest.raises(sweep.InputError):
        sweep.run(CHARTED, "s.zarr", overwrite=True, shard=(0, 2))
    assert names() == ["map.svg", "s-1.png", "s-2.png"]
    with pytest.raises(KeyboardInterrupt):
        sweep.run(CHARTED, "s.zarr", overwrite=True, progress=stop)
    assert names() == []


@pytest.mark.slow
def test_a_chart_with_no_seal_goes_only_if_the_store_draws_the_same_bytes():
    sweep.run(CHARTED, "s.zarr")
    sweep.plot("s.zarr", "s-1.png")
    sweep.plot("s.zarr", "s-2.png", title="Mine")
    sweep.run(uniform_study(), "s.zarr", overwrite=True)
    assert names() == ["s-2.png"]
