"""SLURM through mock commands, control groups as plain folders, and a system with few signals."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from command_line import refusal, sweep_command
from helpers import formula_model

from sweep.execution.cgroups import cpu_quota
from sweep.execution.estimate import Estimate
from sweep.execution.slurm import Job, script
from sweep.execution.threads import worker_count

STUDY = """model = "m.toml"
method = "grid"
outputs = ["a"]
chunk_size = 1
factors = { a = { low = 0, high = 1, points = 10 } }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    Path("m.toml").write_text(formula_model(a=1).text)
    Path("s.toml").write_text(STUDY)
    for name in ("scontrol", "sbatch"):
        mock(name, f'echo {name} "$@" >> calls')


def mock(name, body):
    Path(name).write_text(f"#!/bin/bash\n{body}\n")
    Path(name).chmod(0o755)


@pytest.fixture
def task(monkeypatch):
    def run(number, array, step=1, status=0):
        values = {"ID": number, "MIN": min(array), "MAX": max(array), "COUNT": len(array)}
        for name, value in (values | {"STEP": step}).items():
            monkeypatch.setenv(f"SLURM_ARRAY_TASK_{name}", str(value))
        return "".join(sweep_command("run", "s.toml", "--shard=slurm", status=status))

    return run


@pytest.mark.parametrize("first", [0, 1, 100])
@pytest.mark.parametrize("step", [1, 4])
def test_some_tasks_of_an_array_are_submitted_again(task, first, step):
    whole, again = range(first, first + 10), [first + 3, first + 7]
    for number in set(whole) - set(again):
        task(number, whole)
    assert f"sbatch --array={again[0]},{again[1]}," in refusal("merge", "s.h5")
    assert "Shard 3 of 10" in task(again[0], again, step)
    assert "Shard 7 of 10" in task(again[1], again[1:])
    sweep_command("merge", "s.h5")
    assert "already finished" in task(again[0], again, step)


def test_tasks_after_shards_that_were_numbered_by_hand(task):
    sweep_command("run", "s.toml", "--shard=0/10")
    assert "Shard 7 of 10" in task(7, [3, 7], step=4)
    assert "Shard 4 of 10" in task(4, [3, 4, 9])
    assert "begun in 10 shards, as the tasks 0-9" in task(3, [3, 10], step=7, status=2)


def test_an_array_with_gaps_cannot_begin_a_study(task):
    assert "has gaps" in task(3, [3, 4, 9], status=2)


@pytest.mark.parametrize(("shards", "requeued"), [(4, "50_3"), (None, "50")])
def test_only_the_task_that_nears_its_limit_is_requeued(shards, requeued):
    mock("slow", "trap 'exit 75' USR1; for _ in {1..100}; do sleep 0.1; kill -USR1 $PPID; done")
    Path("job").write_text(script(Job(["slow"], ["s.toml"], "s.h5"), shards))
    slurm = {"JOB_ID": "50", "ARRAY_JOB_ID": "50", "ARRAY_TASK_ID": "3", "ARRAY_TASK_MIN": "0"}
    done = subprocess.run(["bash", "job"], env=os.environ | {f"SLURM_{k}": slurm[k] for k in slurm})
    assert (done.returncode, Path("calls").read_text()) == (75, f"scontrol requeue {requeued}\n")


def test_memory_is_requested_from_the_estimate(monkeypatch):
    def requested(*words):
        text = sweep_command("slurm", "s.toml", *words)[0]
        Path("job").write_text(re.sub(r"(?m)^sweep=.*", "sweep=(true)", text))
        return int(re.search(r"#SBATCH --mem=(\d+)M", text)[1])

    assert requested() == 1200
    monkeypatch.setattr("sweep.cli.studies.estimate", lambda *_: Estimate(1, 6e9, 3e8, 1, 1))
    assert (requested(), requested("--shards=2")) == (8600, 1200)
    names = "ARRAY_JOB_ID ARRAY_TASK_ID ARRAY_TASK_MIN JOB_PARTITION RESTART_COUNT".split()
    subprocess.run(["bash", "job"], env=os.environ | {f"SLURM_{n}": "0" for n in names}, check=True)
    assert re.fullmatch(r"sbatch .* --mem=8600M .*merge\n", Path("calls").read_text())


@pytest.mark.parametrize(
    ("scontrol", "shards", "limit"),
    [
        ("exit 1", 5000, "1,001, as it is by default"),
        ("exit 1", 1001, None),
        ("echo 'MaxArraySize            = 500'", 501, "500, as it is here"),
        ("echo 'MaxArraySize            = 5000'", 5000, None),
    ],
)
def test_an_array_above_max_array_size_gets_a_warning(scontrol, shards, limit):
    mock("scontrol", scontrol)
    warnings = sweep_command("slurm", "s.toml", "--shards", shards)[1]
    assert f"MaxArraySize is {limit}" in warnings if limit else "MaxArraySize" not in warnings


@pytest.mark.parametrize(
    ("group", "root", "quotas", "cores"),
    [
        ("0::/a/b/c", "/", {"a": "250000 100000", "a/b": "max 100000", "a/b/c": "800 100"}, 3),
        ("0::/a/b", "/", {"a": "max 100000", "other": "100 100"}, None),
        ("0::/pod/a", "/pod", {"a": "5000 100000"}, 1),
        ("0::/", "/", {".": "200000 100000"}, 2),
        ("0::/../a", "/", {".": "200000 100000"}, None),
        ("nonsense", "/", {}, None),
    ],
)
def test_the_quota_of_any_group_above_counts(tmp_path, group, root, quotas, cores):
    Path("cgroup").write_text(f"{group}\n")
    Path("mountinfo").write_text(f"35 24 0:30 {root} {tmp_path}/c\\040g rw - cgroup2 cgroup2 rw\n")
    for name, quota in quotas.items():
        Path("c g", name).mkdir(parents=True, exist_ok=True)
        Path("c g", name, "cpu.max").write_text(f"{quota}\n")
    assert cpu_quota(tmp_path) == cores


def test_workers_follow_the_quota(monkeypatch, tmp_path):
    assert cpu_quota(tmp_path / "absent") is None
    monkeypatch.setattr("sweep.execution.threads.cpu_quota", lambda: 1)
    assert worker_count() == 1


FEW_SIGNALS = """
import signal
for name in "setitimer getitimer ITIMER_REAL SIGALRM SIGUSR1 SIGHUP SIGXCPU".split():
    delattr(signal, name)
from sweep.cli import main
main()
"""


@pytest.mark.parametrize(("limit", "status"), [("1h", 0), ("0.05", 75)])
def test_a_system_with_the_signals_of_windows(limit, status):
    words = [sys.executable, "-c", FEW_SIGNALS, "run", "s.toml", "--time-limit", limit]
    done = subprocess.run(words, capture_output=True, text=True, timeout=120)
    assert done.returncode == status, done.stderr
    assert ("Stopped by the time limit" in done.stderr) == bool(status)
