import os
from pathlib import Path

import h5py
import pytest
from command_line import refusal, sweep_command
from helpers import ROOT, formula_model, quietly

import sweep
from sweep.results import seal

STUDY = {"model": formula_model(a=1, b=1), "method": "sobol", "samples": 64, "outputs": ["a + b"]}
STUDY["factors"] = {"a": [0, 1], "b": [0, 2]}
OLD = (ROOT / "tests/stored/format-1/sobol.h5").read_bytes()
FILE = Path("r.h5")


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    path = tmp_path_factory.mktemp("result") / "r.h5"
    quietly(sweep.run, STUDY, path)
    return path.read_bytes()


@pytest.fixture(params=["new", "old"])
def content(request, new):
    return new if request.param == "new" else OLD


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def zeroed(content, start, length):
    return content[:start] + bytes(len(content[start : start + length])) + content[start + length :]


def assert_refused_by_all(words):
    for name in ("show", "plot", "report", "export", "merge", "run", "check", "slurm"):
        assert words in refusal(name, FILE)
    for function in (sweep.load_result, sweep.plot, sweep.to_salib, sweep.run):
        with pytest.raises(sweep.InputError, match=words):
            function(FILE)
    with pytest.raises(sweep.InputError, match=words):
        sweep.run(STUDY | {"baseline": FILE})
    assert os.listdir() == ["r.h5"]


def test_a_file_that_is_empty_zeroed_or_cut_short(content):
    for damaged, words in (
        (b"", "is empty"),
        (bytes(len(content)), "begins with zeros"),
        (content[: len(content) // 2], "is cut short"),
        (zeroed(content, len(content) // 2, len(content)), "damaged"),
    ):
        FILE.write_bytes(damaged)
        assert_refused_by_all(words)


def test_a_foreign_file():
    FILE.write_text("t,y\n0,1\n")
    assert_refused_by_all("not a result file")
    with h5py.File(FILE, "w") as file:
        file["x"] = [1, 2]
    assert_refused_by_all("episweep did not write this")


@pytest.mark.parametrize("name", ["ST", "factor", "seed", "study", "method", "samples"])
def test_what_a_file_lacks_is_named(content, name):
    FILE.write_bytes(content)
    with h5py.File(FILE, "r+") as file:
        kind = "attribute" if name in file.attrs else "variable"
        del (file.attrs if name in file.attrs else file)[name]
    assert_refused_by_all(f"lacks the {kind} {name}")


def test_any_zeroed_part_of_a_new_file_is_noticed(new):
    for start in [*range(0, len(new), 61), len(new) - 16, len(new) - 4]:
        if (damaged := zeroed(new, start, 16)) != new:
            FILE.write_bytes(damaged)
            with pytest.raises(sweep.InputError):
                sweep.load_result(FILE)


def test_a_zeroed_part_of_a_file_with_no_checksum_gives_no_other_error():
    for start in range(0, len(OLD), 509):
        FILE.write_bytes(zeroed(OLD, start, 512))
        try:
            sweep.load_result(FILE)
        except sweep.InputError as error:
            assert str(error).startswith("r.h5: ")


def test_a_huge_file_is_sampled_from_end_to_end(monkeypatch):
    monkeypatch.setattr(seal, "_BLOCK_BYTES", 1000)
    monkeypatch.setattr(seal, "_MOST_BLOCKS", 8)
    quietly(sweep.run, STUDY, FILE)
    assert seal.verify(FILE)
    FILE.write_bytes(zeroed(FILE.read_bytes(), 5000, 9000))
    assert "checksum" in refusal("show", FILE)


def test_edits_are_not_taken_for_damage(content):
    FILE.write_bytes(content)
    with h5py.File(FILE, "r+") as file:
        file["S1"][...] = 0.5
    assert (sweep.load_result(FILE).S1 == 0.5).all()
    with h5py.File(FILE, "r+") as file:
        file.attrs["note"] = "mine"
    sweep_command("show", FILE)
    with h5py.File(FILE, "r+") as file:
        file.attrs["versions"] = "?"
    assert "was edited" in refusal("report", FILE)


def test_a_dataset_that_was_cut_down(new):
    FILE.write_bytes(new)
    with pytest.raises(sweep.InputError, match=r"lacks .*ST_conf"):
        sweep.plot(sweep.load_result(FILE).drop_vars("ST_conf"))
