import os
import random
import resource
import signal
import subprocess
import time

import pytest
import tomli_w
from helpers import BLOW_UP, COMMAND, assert_same_bits, bundled, command, quietly

import sweep
from sweep.execution.checkpoints import Checkpoints
from sweep.execution.stopping import seconds_in
from sweep.methods.sobol.method import Sobol

SMALL = bundled("phillips-sobol", samples=4096)
# Many small steps make these last for seconds without making them large.
SLOW = {"solver": {"method": "rk4", "dt": 0.0004}, "chunk_size": 64}


@pytest.fixture
def computed(monkeypatch):
    """The chunks that get computed. Adding "stop" to it interrupts the next study at chunk 5."""
    chunks, compute = [], Sobol.compute

    def watched(self, chunk):
        if chunk == 5 and "stop" in chunks:
            raise KeyboardInterrupt
        chunks.append(chunk)
        return compute(self, chunk)

    monkeypatch.setattr(Sobol, "compute", watched)
    return chunks


def interrupt(study, out, computed):
    computed.append("stop")
    with pytest.raises(KeyboardInterrupt):
        sweep.run(study, out, workers=1)
    computed.clear()
    assert not out.exists()


def start(study, folder, *words):
    (folder / "s.toml").write_text(tomli_w.dumps(study))
    return subprocess.Popen(
        [*COMMAND, "run", "s.toml", *words], cwd=folder, text=True,
        stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
    )  # fmt: skip


def await_file(job, folder, pattern, known=()):
    while job.poll() is None and not set(folder.glob(pattern)) - set(known):
        time.sleep(0.01)


def test_only_what_is_missing_is_computed_and_a_drawn_seed_is_kept(tmp_path, computed):
    interrupt(SMALL | {"seed": None}, tmp_path / "r.h5", computed)
    result = quietly(sweep.run, SMALL | {"seed": None}, tmp_path / "r.h5")
    assert sorted(computed) == [5, 6, 7]
    assert os.listdir(tmp_path) == ["r.h5"]
    assert_same_bits(result, quietly(sweep.run, SMALL | {"seed": result.attrs["seed"]}))


@pytest.mark.parametrize("damage", ["flip", "truncate", "manifest"])
def test_damage_is_noticed_and_computed_again(tmp_path, computed, damage):
    expected = sweep.run(SMALL)
    interrupt(SMALL, tmp_path / "r.h5", computed)
    pattern = "study.zip" if damage == "manifest" else "all.*.zip"
    path = max((tmp_path / "r.h5.parts").glob(pattern), key=lambda path: path.stat().st_size)
    content = bytearray(path.read_bytes())
    content[len(content) * 2 // 3] ^= 1
    path.write_bytes(content if damage == "flip" else content[: len(content) // 2])
    assert_same_bits(sweep.run(SMALL, tmp_path / "r.h5"), expected)
    assert len(computed) in {"flip": [4], "truncate": range(4, 9), "manifest": [3]}[damage]


def test_other_work_is_refused_and_left_alone(tmp_path, computed, monkeypatch):
    out, parts = tmp_path / "r.h5", tmp_path / "r.h5.parts"
    interrupt(SMALL, out, computed)
    before = {path: path.read_bytes() for path in parts.iterdir()}
    (tmp_path / "m.toml").write_text(sweep.load_model("phillips").text.replace("0.38", "0.37"))
    for change in ({"samples": 8192}, {"model": tmp_path / "m.toml"}, {"seed": 2}):
        with pytest.raises(
            sweep.InputError, match=r"unfinished work (of|with) a different.*--restart"
        ):
            sweep.run(SMALL | change, out, force=True)
    with monkeypatch.context() as patch:
        patch.setattr("sweep.execution.checkpoints.CHECKPOINT_FORMAT", 1)
        with pytest.raises(sweep.InputError, match="in format 2"):
            sweep.run(SMALL, out)
    assert {path: path.read_bytes() for path in parts.iterdir()} == before
    assert quietly(sweep.run, SMALL | {"seed": 2}, out, restart=True).attrs["seed"] == 2


def test_work_is_kept_when_runs_fail_and_serves_for_dropping_them(tmp_path, computed):
    study = SMALL | {"model": BLOW_UP, "t_end": 1, "outputs": ["1/y"], "factors": {"k": [0, 1.1]}}
    with pytest.raises(sweep.RunsFailed, match="Finished work is kept"):
        sweep.run(study, tmp_path / "r.h5")
    computed.clear()
    assert quietly(sweep.run, study | {"on_failure": "drop"}, tmp_path / "r.h5").attrs[
        "dropped_rows"
    ]
    assert not computed


def test_a_kill_between_the_result_and_the_clean_up(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Checkpoints, "remove", lambda self: None)
        first = sweep.run(SMALL, tmp_path / "r.h5")
    assert_same_bits(first, sweep.run(SMALL, tmp_path / "r.h5"))
    assert os.listdir(tmp_path) == ["r.h5"]


MAP = bundled("white-comiskey-map")
MAP["factors"]["beta1"]["points"] = 900


@pytest.mark.parametrize(
    "study",
    [
        bundled("phillips-sobol", samples=512, **SLOW),
        bundled("phillips-prcc", samples=20_000, **SLOW),
        MAP,
    ],
    ids=lambda study: study["method"],
)
def test_sigkill_loses_no_bits(tmp_path, study):
    expected, rng = quietly(sweep.run, study), random.Random(0)
    for _ in range(2):
        known = list(tmp_path.glob("s.h5.parts/all.*"))
        with start(study, tmp_path, "--workers=1") as job:
            await_file(job, tmp_path, "s.h5.parts/all.*", known)
            time.sleep(rng.uniform(0, 0.2))
            job.kill()
    assert command("run", "s.toml", "--force", cwd=tmp_path).returncode == 0
    assert_same_bits(sweep.load_result(tmp_path / "s.h5"), expected)
    assert sorted(os.listdir(tmp_path)) == ["s.h5", "s.toml"]


@pytest.mark.parametrize("how", ["SIGTERM", "SIGINT", "SIGUSR1", "the time limit"])
def test_a_stop_gives_75_and_the_command_even_within_an_endless_chunk(tmp_path, how):
    endless = bundled("phillips-sobol", solver={"method": "rk4", "dt": 1e-7})
    with start(endless, tmp_path, *["--time-limit=6s"] * (how == "the time limit")) as job:
        await_file(job, tmp_path, "s.h5.parts/.*.tmp")
        if how != "the time limit":
            time.sleep(0.3)
            job.send_signal(getattr(signal, how))
        message = job.communicate(timeout=60)[1]
    assert job.returncode == 75
    assert f"Stopped by {how}" in message
    assert "\n    sweep run s.toml" in message
    assert "Traceback" not in message


@pytest.mark.parametrize("room", [300, 200_000])
def test_a_full_disk_damages_nothing(tmp_path, room):
    study = bundled("phillips-prcc", keep_runs=True)
    expected = quietly(sweep.run, study)
    (tmp_path / "s.toml").write_text(tomli_w.dumps(study))
    done = command(
        "run", "s.toml", cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )  # fmt: skip
    assert done.returncode == 75
    assert done.stderr.startswith("The disk is full")
    assert not (tmp_path / "s.h5").exists()
    command("run", "s.toml", cwd=tmp_path, check=True)
    assert_same_bits(sweep.load_result(tmp_path / "s.h5"), expected)


def test_forms_of_a_time_limit():
    forms = ["90", "1.5m", "2h", "1:30", "1:00:05", "1-00:00:00"]
    assert list(map(seconds_in, forms)) == [90, 90, 7200, 90, 3605, 86_400]
    with pytest.raises(sweep.InputError, match="30m"):
        seconds_in("soon")
