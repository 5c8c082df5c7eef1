import os
import shutil
from pathlib import Path

import pytest
from command_line import refusal, sweep_command
from helpers import DECAY, ROOT, quietly

import sweep

FILES = {
    "m.toml": DECAY.text,
    "data.csv": "t,y\n1,0.6\n2,0.37\n3,0.22\n",
    "sets.csv": "k\n1\n2\n",
    "factors.csv": "name,low,high\nk,0.1,2\n",
    "fit.toml": 'model = "m.toml"\nmethod = "fit"\ndata = "data.csv"\nfactors = "factors.csv"\n'
    "samples = 32\n",
    "table.toml": 'model = "m.toml"\nmethod = "table"\ntable = "sets.csv"\nt_end = 1\n'
    'baseline = "../fit.h5"\n',
}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    (folder / "in").mkdir()
    for name, text in FILES.items():
        (folder / "in" / name).write_text(text)
    for name in ("fit", "table"):
        quietly(sweep.run, folder / f"in/{name}.toml", folder / f"{name}.h5")
    return folder


@pytest.fixture(autouse=True)
def moved_project(made, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(made, tmp_path / "project"))
    yield
    assert {name: Path("in", name).read_text() for name in FILES} == FILES


@pytest.mark.parametrize(
    ("study", "role", "name"),
    [
        ("fit", "data", "data.csv"),
        ("fit", "factors", "factors.csv"),
        ("fit", "model", "m.toml"),
        ("fit", "study", "fit.toml"),
        ("table", "table", "sets.csv"),
        ("table", "baseline", "../fit.h5"),
    ],
)
def test_no_command_writes_over_an_input(study, role, name):
    path, words = Path("in", name), f"the {role} file"
    os.symlink(path, "soft.png")
    os.link(path, "hard.png")
    os.symlink("in", "alias")
    for out in (
        path,
        path.absolute(),
        f"absent/../{path}",
        f"alias/{name}",
        "soft.png",
        "hard.png",
    ):
        assert words in refusal("export", f"{study}.h5", "-o", out)
        assert words in refusal("report", f"{study}.h5", "-o", out)
        assert words in refusal("run", f"in/{study}.toml", "--force", "-o", out)
    assert words in refusal("plot", f"{study}.h5", "-o", "soft.png")
    assert words in refusal("run", f"{study}.h5", "--force", "-o", path)
    assert words in refusal("run", f"in/{study}.toml", "--shard=0/2", "--force", "-o", path)
    assert words in refusal("slurm", f"in/{study}.toml", "-o", path)


def test_a_moved_result_a_merged_one_and_a_dictionary_know_their_inputs(made):
    Path("far").mkdir()
    assert "data file" in refusal(
        "export", shutil.move("fit.h5", "far"), "-o", made / "in/data.csv"
    )
    sweep_command("run", "in/fit.toml", "--set=y=1", "--shard=0/1", "-o", "merged.h5")
    sweep_command("merge", "merged.h5")
    assert "factors file" in refusal("export", "merged.h5", "-o", "in/factors.csv")
    study = {"model": DECAY, "method": "table", "table": Path("in/sets.csv"), "t_end": 1}
    with pytest.raises(sweep.InputError, match="table file"):
        sweep.run(study, "in/sets.csv", force=True)


def test_an_old_result_guards_the_files_that_its_study_names():
    shutil.copy(ROOT / "tests/stored/format-1/table.h5", "in/old.h5")
    assert "table file" in refusal("export", "in/old.h5", "-o", "in/sets.csv")


def test_convert_keeps_its_model():
    assert "model file" in refusal("convert", "in/m.toml", "--force", "-o", "in/../in/m.toml")


def test_other_files_are_still_replaced():
    for _ in range(2):
        sweep_command("export", "fit.h5", "-o", "data.csv")
    sweep_command("run", "table.h5", "--force")
