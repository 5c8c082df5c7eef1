"""Which stored work is taken up, and two jobs on one file."""

import os
import re
import shutil
import tomllib
from pathlib import Path

import pytest
from helpers import ROOT, assert_same_bits, quietly

import sweep
from sweep.execution.checkpoints import Checkpoints
from sweep.execution.runner import Runner
from sweep.execution.shards import Shard, merge, run_shard
from sweep.methods import plan
from sweep.study.source import read_source

MODEL = """[parameters]
k = 1
c = 0.5
[states]
x = 1
y = 0
[equations]
x = "-k*x^2"
y = "k*x - c*y"
[[events]]
at = 0.5
set = { x = "x + 1" }
"""
LAID_OUT = """# A comment.
description = "New words"
nonnegative = false
states = { x = 1.0, y = 0 }  # Another.
events = [{ set = { x = "x+1" }, at = "0.50" }]
[equations]
y = '''k * x
   - c * y'''
x = "-k * x**2"
[parameters]
c = { value = 5e-1, description = "clearance" }
k = 1.0
"""
STUDY = {"model": "m.toml", "method": "grid", "t_end": 1, "chunk_size": 2}
STUDY["factors"] = {"k": {"values": [1, 2, 3]}, "x": {"values": [1, 2]}}
OUT, STORED = Path("r.h5"), ROOT / "tests/stored/format-1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.toml").write_text(MODEL)


def runner(study=STUDY):
    return Runner(plan(read_source(study)), workers=1)


def shard(index, study=STUDY):
    return run_shard(runner(study), Shard(index, 2), OUT, force=False, restart=False)


def test_comments_and_layout_do_not_count():
    expected = sweep.run(STUDY)
    shard(0)
    Path("m.toml").write_text(LAID_OUT)
    shard(1, dict(reversed(STUDY.items())) | {"t_end": 1.0})
    merge(OUT, 1, force=False, on_failure=None)
    assert_same_bits(sweep.load_result(OUT), expected)
    assert sweep.load_result(OUT).attrs["model"] == LAID_OUT
    Path("m.toml").write_text(MODEL)
    assert "already finished" in shard(0)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (("c = 0.5", "c = 0.6"), "the model's [parameters] c was 0.5 and is now 0.6"),
        (("- c*y", "+ c*y"), "the model's [equations] y was k * x - c * y and is now k * x + c"),
        (("x = 1\ny = 0", "y = 0\nx = 1"), "the order of the model's [states] was x, y"),
        (("at = 0.5", "at = 0.7"), "the model's [[events]] number 1"),
        (("[parameters]", "nonnegative = true\n[parameters]"), "nonnegative was added"),
        ({"t_end": 2}, "t_end was 1 and is now 2"),
        ({"set": {"c": 1}}, "[set] c was added"),
        ({"solver": {"rtol": 1e-3}}, "[solver] rtol was"),
        ({"factors": dict(reversed(STUDY["factors"].items()))}, "the order of [factors]"),
    ],
)
def test_a_real_difference_is_named(change, named):
    shard(0)
    if isinstance(change, tuple):
        Path("m.toml").write_text(MODEL.replace(*change))
    with pytest.raises(sweep.InputError, match=re.escape(named)):
        sweep.run(STUDY | (change if isinstance(change, dict) else {}), OUT)


def test_a_changed_table_is_named():
    study = {"model": "m.toml", "method": "table", "table": "sets.csv", "t_end": 1}
    Path("sets.csv").write_text("k,c\n1,2\n3,4\n")
    shard(0, study)
    Path("sets.csv").write_text("k,c\n1,2\n3,5\n")
    with pytest.raises(sweep.InputError, match='model: the column "c" of the table has changed'):
        sweep.run(study, OUT)


def test_the_audit_does_not_count():
    source = plan(read_source(STUDY)).study.source
    unaudited = source.with_keys(solver=source.keys["solver"] | {"audit": False})
    assert unaudited.fingerprint == source.fingerprint


def test_work_of_format_1_is_known_after_a_comment_is_added():
    old = sweep.load_result(STORED / "grid.h5")
    study = tomllib.loads(old.attrs["study"]) | {"model": "m.toml"}
    del study["solver"]
    shutil.copytree(STORED / "unfinished-grid.h5.parts", "r.h5.parts")
    Path("m.toml").write_text(old.attrs["model"] + "\n[[events]]\nat = 1\nset = { U1 = 0 }\n")
    assert not runner(study).is_finished(STORED / "grid.h5")
    with pytest.raises(sweep.InputError, match="number 1 was added"):
        sweep.run(study, OUT)
    Path("m.toml").write_text("# A comment.\n" + old.attrs["model"])
    assert runner(study).is_finished(STORED / "grid.h5")
    shard(1, study)
    assert quietly(sweep.run, study, OUT).attrs["solver"] == "rk45"
    assert runner(study).is_finished(OUT)


def meanwhile(monkeypatch, step, other_job):
    """Let another job run just before this one first takes a step with its checkpoints."""
    original = getattr(Checkpoints, step)

    def preceded(*arguments):
        monkeypatch.setattr(Checkpoints, step, original)
        other_job()
        return original(*arguments)

    monkeypatch.setattr(Checkpoints, step, preceded)


@pytest.mark.parametrize(
    "step", ["format", "open", "_index", "temporary", "load", "keep", "remove"]
)
def test_a_job_that_is_overtaken_by_its_twin_ends_well(monkeypatch, step):
    shard(0)
    meanwhile(monkeypatch, step, lambda: sweep.run(STUDY, OUT))
    assert_same_bits(sweep.run(STUDY, OUT), sweep.run(STUDY))
    assert sorted(os.listdir()) == ["m.toml", "r.h5"]


@pytest.mark.parametrize("step", ["manifest", "open", "_index", "load"])
def test_two_merges_at_once(monkeypatch, step):
    shard(0), shard(1)
    meanwhile(monkeypatch, step, lambda: merge(OUT, 1, False, None))
    merge(OUT, 1, False, None)
    assert sorted(os.listdir()) == ["m.toml", "r.h5"]


def test_a_twin_that_finishes_while_the_study_is_read(monkeypatch):
    def overtaken(source):
        runner().to_file(OUT)
        return plan(source)

    with monkeypatch.context() as patch:
        patch.setattr("sweep.methods.plan", overtaken)
        assert sweep.run(STUDY, OUT).Y.size
    with pytest.raises(sweep.InputError, match="already exists"):
        sweep.run(STUDY, OUT)


def test_a_shard_that_is_overtaken(monkeypatch):
    meanwhile(monkeypatch, "keep", lambda: sweep.run(STUDY, OUT))
    assert "already finished" in shard(0)


def test_a_job_whose_folder_another_study_takes_says_so_and_spoils_nothing(monkeypatch):
    other = STUDY | {"t_end": 2}
    meanwhile(monkeypatch, "keep", lambda: runner(other).join(Checkpoints(OUT), restart=True))
    with pytest.raises(sweep.InputError, match="another job has this file"):
        sweep.run(STUDY, OUT)
    assert_same_bits(sweep.run(other, OUT), sweep.run(other))
