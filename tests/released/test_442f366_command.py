"""The `sweep` command of commit 442f366. Never edit this file: add another beside it."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xarray
from released.support_442f366 import (
    LINEAR,
    SBML,
    UNIT,
    close,
    in_a_folder_with_the_models,  # noqa: F401
    labels,
    quiet,
    run,
    study,
    write,
)

import sweep
from sweep.cli import main

pytestmark = quiet

STUDY = """\
model = "decay.toml"
method = "prcc"
samples = 48
seed = 1
chunk_size = 8
keep_runs = true
outputs = ["a - 2*b + c + k"]
factors = { a = [0, 1], b = [0, 1], c = [0, 1] }
"""
AMENDED = "--samples 24 --seed 5 --set c=10 --set k=2*k"
PROGRAM = [sys.executable, "-m", "sweep"]


@pytest.fixture
def command(capsys):
    """Runs a command in this process, and returns its standard output."""

    def call(line, status=0):
        capsys.readouterr()
        with mock.patch.object(sys, "argv", ["sweep", *line.split()]), mock.patch.dict(os.environ):
            try:
                found = main()
            except SystemExit as end:
                found = end.code
        out, err = capsys.readouterr()
        assert (found or 0) == status, err
        return err if status else out

    return call


def environment(**added):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("SLURM_")}
    # The child must import the very package that is under test, from another folder.
    paths = [str(Path(sweep.__file__).parents[1]), os.environ.get("PYTHONPATH")]
    return inherited | {"PYTHONPATH": os.pathsep.join(filter(None, paths))} | added


def process(line, status=0, **added):
    """For `run` and `merge`, which take over signals and may end the process."""
    options = {"env": environment(**added), "capture_output": True, "text": True, "timeout": 600}
    done = subprocess.run([*PROGRAM, *line.split()], **options)
    assert done.returncode == status, done.stderr
    return done


def assert_amended(path):
    result = sweep.load_result(path)
    assert (result.attrs["samples"], result.attrs["seed"]) == (24, 5)
    assert labels(result, "factor") == ["a", "b"]
    close(result.Y[:, 0], result.X.values @ [1, -2] + 11)
    return result


def test_version_and_help(command):
    assert sweep.__version__ in command("--version")
    for name in "list init check run merge slurm convert show plot report export".split():
        assert name in command("--help")
        assert name in command("-h")
    for name in "list init check slurm convert show plot report export".split():
        assert command(f"{name} -h") == command(f"{name} --help") != ""


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("no-such-command", "no-such-command"),
        ("list --no-such-flag", "--no-such-flag"),
        ("init absent", "absent"),
        ("check absent.toml", "absent"),
        ("check study.toml --set betta=1", "betta"),
        ("show absent.h5", "absent"),
    ],
)
def test_bad_input_exits_with_2(command, line, name):
    write("study.toml", STUDY)
    assert name in command(line, status=2)


def test_init(command):
    command("init kalula-fit")
    command("init kalula-fit mine")
    for folder in (Path(), Path("mine")):
        keys = tomllib.loads((folder / "kalula-fit.toml").read_text("utf-8"))
        assert sweep.load_model(folder / keys["model"]).name == "kalula-nonlinear"
        assert (folder / keys["data"]).is_file()
    command("init kalula-fit mine", status=2)


def test_check(command):
    write("study.toml", STUDY)
    assert "48" in command("check study.toml")
    assert "777" in command("check study.toml --samples 777 --seed 5 --set c=10 --workers 1")
    assert not list(Path().glob("*.h5*"))


def test_run_with_every_flag():
    write("study.toml", STUDY)
    # A finished result and unfinished work, both of other studies, stand in the way.
    other = study("prcc", factors=UNIT, outputs=["a + b"], samples=20)
    sweep.run(other, "r.h5")
    with pytest.raises(sweep.RunsFailed):
        sweep.run(other | {"outputs": ["sqrt(a - 0.5)"]}, "r.h5", force=True)
    flags = "--workers 3 --force --restart --time-limit 30m --output r.h5"
    assert "a - 2*b + c + k" in process(f"run study.toml {AMENDED} {flags}").stdout
    assert assert_amended("r.h5").attrs["workers"] == 3
    assert not Path("r.h5.parts").exists()


def test_failed_runs_exit_with_1_and_the_cache_is_where_it_is_told_to_be(tmp_path):
    write("sets.csv", "k,A\n0.5,2\nNA,2\n")
    write(
        "in/rows.toml",
        'model = "../decay.toml"\nmethod = "table"\ntable = "../sets.csv"\nt_end = 2',
    )
    cache = os.environ.get("SWEEP_CACHE_DIR") or str(tmp_path / "kernels")
    homes = {"XDG_CACHE_HOME": str(tmp_path / "unused"), "SWEEP_CACHE_DIR": cache}
    assert process("run in/rows.toml --time-limit 900", status=1, **homes).stderr
    close(sweep.load_result("rows.h5").Y, [[2 / np.e], [np.nan]])
    assert any(Path(cache).iterdir())
    assert not (tmp_path / "unused" / "episweep").exists()


def test_shards_and_merge():
    write("study.toml", STUDY.replace('"a - 2*b + c + k"', '"sqrt(a - 0.1) + b + c"'))

    def task(**numbers):
        return {f"SLURM_ARRAY_TASK_{name}": str(value) for name, value in numbers.items()}

    process("run study.toml --shard 0/3 -o r.h5 --time-limit 2h")
    process("run study.toml --shard slurm --out r.h5", **task(ID=1, MIN=0, MAX=2, COUNT=3))
    process("merge r.h5", status=2)
    process("run study.toml --shard=slurm --out=r.h5", **task(ID=3, MIN=1, MAX=3, STEP=1, COUNT=3))
    process("merge r.h5.parts", status=1)
    write("r.h5", "in the way")
    process("merge r.h5 --drop-failed --force --workers 1 --time-limit 1:30:00")
    whole = sweep.run(tomllib.loads(Path("study.toml").read_text()) | {"on_failure": "drop"})
    merged = sweep.load_result("r.h5")
    xarray.testing.assert_allclose(merged, whole)
    assert merged.attrs["dropped_rows"] > 0


def test_workers_default_to_what_slurm_allows(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert run("simulate", t_end=1).attrs["workers"] == 1


ENDLESS = 'model = "decay.toml"\nmethod = "sobol"\nsamples = 4294967296\noutputs = ["a*b"]\n'
ENDLESS += "factors = { a = [0, 1], b = [0, 1] }"


def test_the_time_limit_exits_with_75():
    write("endless.toml", ENDLESS)
    assert "sweep run endless.toml" in process("run endless.toml --time-limit 0.1", 75).stderr
    assert not Path("endless.h5").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGUSR1"])
def test_a_signal_exits_with_75(name):
    words = ["run", write("endless.toml", ENDLESS), "--workers", "1"]
    job = subprocess.Popen([*PROGRAM, *words], env=environment())
    try:
        deadline = time.monotonic() + 300
        while not Path("endless.h5.parts").exists() and job.poll() is None:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        job.send_signal(getattr(signal, name))
        assert job.wait(300) == 75
    finally:
        job.kill()
        job.wait()


def test_dask():
    distributed = pytest.importorskip("distributed")
    expected = sweep.run(write("study.toml", STUDY), "first.h5")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    # Without a dashboard the scheduler still serves its health pages, by default to everyone.
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **local) as c,
        distributed.Client(c, set_as_default=False) as client,
    ):
        worker = c.workers[0]
        xarray.testing.assert_allclose(sweep.run("study.toml", client=client), expected)
        assert (before := worker.state.executed_count) > 0
        process(f"run first.h5 --scheduler {c.scheduler_address} -o second.h5")
        assert worker.state.executed_count > before
    xarray.testing.assert_allclose(sweep.load_result("second.h5"), expected)


def test_slurm_scripts(command):
    write("study.toml", STUDY)
    array = command("slurm study.toml --shards 3 --cpus 4 --time 02:30:00 --out big.h5")
    assert array.startswith("#!")
    for directive in ("--array=0-2", "--cpus-per-task=4", "--time=02:30:00"):
        assert f"#SBATCH {directive}" in array
    assert "big.h5" in array
    assert "#SBATCH --array" not in command("slurm study.toml")


@pytest.mark.skipif(os.name != "posix" or not shutil.which("bash"), reason="needs bash")
def test_a_slurm_script_runs_the_amended_study(command):
    write("job.sh", command(f"slurm {write('study.toml', STUDY)} {AMENDED} -o r.h5"))
    subprocess.run(["bash", "job.sh"], env=environment(), check=True, timeout=600)
    assert_amended("r.h5")


def test_convert(command):
    pytest.importorskip("libsbml")
    write("cell.xml", SBML)
    command("convert cell.xml")
    command("convert cell.xml", status=2)
    write("a.toml", "in the way")
    for flags in ("-o a.toml --force", "--out b.toml", "--output c.toml"):
        command(f"convert cell.xml {flags}")
    for name in ("cell", "a", "b", "c"):
        assert sweep.load_model(f"{name}.toml").parameters["R_k"] == 0.5


@pytest.fixture
def result():
    keys = {"factors": UNIT, "outputs": [LINEAR, "a*b", "-a"]}
    return sweep.run(study("sobol", samples=128, **keys), "r.h5")


def test_show(command, result):
    assert all(word in command("show r.h5") for word in (LINEAR, "S1", "ST"))
    document = json.loads(command("show r.h5 --json"))
    assert (document["attrs"]["method"], document["dims"]["factor"]) == ("sobol", 2)
    shown = xarray.Dataset.from_dict(document)
    assert labels(shown, "output") == labels(result, "output")
    for name in ("S1", "S2"):
        xarray.testing.assert_allclose(shown[name].astype(float), result[name])


def test_plot(command, result):
    command("plot r.h5")
    assert Path("r.pdf").read_bytes().startswith(b"%PDF")
    command("plot r.h5 --only a*b -o f.png")
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")
    command("plot r.h5 --kind pairs --only a*b --only=-a --out f.svg")
    figure = Path("f.svg").read_text("utf-8")
    assert all(word in figure for word in ("<svg", "a*b"))
    assert LINEAR not in figure
    assert "kind" in command("plot r.h5 --kind tornado --output g.svg", status=2)


@pytest.mark.parametrize("flag", ["", "-o", "--out", "--output"])
def test_report(command, flag):
    keys = {"factors": UNIT, "outputs": [LINEAR], "description": "A <b>title"}
    sweep.run(study("morris", samples=4, **keys), "r.h5")
    command(f"report r.h5 {flag and f'{flag} page.html'}")
    page = Path("page.html" if flag else "r.html").read_text("utf-8")
    assert all(word in page for word in ("<html", "A &lt;b&gt;title", LINEAR))


def test_export_of_indices(command, result):
    command("export r.h5")
    command("export r.h5 -o t.tsv")
    for table in (pd.read_csv("r.csv"), pd.read_csv("t.tsv", sep="\t")):
        assert table["output"].tolist() == [LINEAR, LINEAR, "a*b", "a*b", "'-a", "'-a"]
        assert table["factor"].tolist() == ["a", "b"] * 3
        for name in ("S1", "S1_conf", "ST", "ST_conf"):
            close(table[name], result[name].values.ravel())
    command("export r.h5 --variable S2 --out pairs.csv")
    pairs = pd.read_csv("pairs.csv").set_index(["output", "factor", "factor2"])
    close(pairs.loc[("a*b", "a", "b"), "S2"], result.S2[1, 0, 1])


def test_export_of_runs(command):
    sweep.run(study("table", table=write("sets.csv", "a\n1\n3\n"), outputs=["2*a"]), "r.h5")
    command("export r.h5 --output runs.csv")
    close(pd.read_csv("runs.csv")[["run", "a", "2*a", "status"]], [[0, 1, 2, 0], [1, 3, 6, 0]])
