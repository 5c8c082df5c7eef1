"""Labels, and warnings about files, reach the result by every route."""

from dataclasses import replace

import pandas as pd
import pytest
from helpers import DECAY, assert_same_bits, quietly

import sweep
from sweep.execution import shards
from sweep.execution.runner import Runner
from sweep.methods import plan
from sweep.report.export import export
from sweep.report.summary import tables_of
from sweep.results import storage
from sweep.study.source import read_source

TABLE = "scenario,Name,k,remark\n1,基本,0.1,a\n#9,old,0.9,b\n02,=high,0.2,\n-3,,0.3,\n"


def merged(study, out):
    for index in range(2):
        runner = Runner(plan(read_source(study)), 1)
        shards.run_shard(runner, shards.Shard(index, 2), out, False, False)
    shards.merge(out, 1, False, None)
    return sweep.load_result(out)


def test_labels_and_warnings_outlast_the_table(tmp_path):
    (tmp_path / "sets.csv").write_text(TABLE, encoding="utf-8")
    study = {"model": DECAY, "method": "table", "table": tmp_path / "sets.csv", "t_end": 1}
    study |= {"chunk_size": 1}
    direct, sharded = quietly(sweep.run, study), merged(study, tmp_path / "r.h5")
    (tmp_path / "sets.csv").unlink()
    for result in (direct, sharded, quietly(sweep.run, tmp_path / "r.h5")):
        assert_same_bits(result, direct)
        labels = result.label[result.label_index].values.tolist()
        assert labels == [["1", "基本"], ["02", "=high"], ["-3", ""]]
        skipped, ignored = result.attrs["warnings"].split("\n")
        assert "(row 3)" in skipped and ignored.endswith("ignored: remark.")
        assert result.attrs["fingerprint"] == direct.attrs["fingerprint"]
    with storage.reading(tmp_path / "r.h5") as stored:
        assert tables_of(stored)[0].rows[0][0] == "scenario 1, 基本: k = 0.1"
        export(stored, tmp_path / "out.csv")
    exported = pd.read_csv(tmp_path / "out.csv", dtype=str, keep_default_na=False)
    assert list(exported) == ["run", "scenario", "Name", "k", "y", "status"]
    assert list(exported.scenario) == ["1", "02", "-3"]
    assert list(exported.Name) == ["基本", "'=high", ""]


def test_work_in_the_first_format_keeps_its_fingerprint(tmp_path):
    study = {"model": DECAY, "method": "table", "table": tmp_path / "sets.csv", "t_end": 1}
    fingerprints = set()
    for text in ("label,k,note\nbase,1,a\n", "k\n1\n"):
        (tmp_path / "sets.csv").write_text(text)
        source = plan(read_source(study)).study.source
        fingerprints.add(plan(replace(source, format=1)).study.source.fingerprint)
    assert len(fingerprints) == 1


def test_a_misspelt_parameter_is_no_label(tmp_path):
    (tmp_path / "sets.csv").write_text("scenario,kk\n1,2\n")
    study = {"model": DECAY, "method": "table", "table": tmp_path / "sets.csv", "t_end": 1}
    with pytest.raises(sweep.InputError, match=r'column kk: .*Did you mean "k"'):
        sweep.run(study)


def test_a_warning_about_a_factor_file_survives_shards(tmp_path):
    (tmp_path / "f.txt").write_text("k 0.1 0.3 0.9\n")
    study = {"model": DECAY, "method": "simulate", "factors": tmp_path / "f.txt", "t_end": 1}
    result = merged(study | {"samples": 4, "chunk_size": 2}, tmp_path / "r.h5")
    assert result.attrs["warnings"].count("f.txt: there is no header") == 1


@pytest.mark.parametrize(
    ("text", "pooled"),
    [
        ("t,site,y\n1,a,2\n1,b,3\n2,a,1\n2,b,2\n", 'column "site" (a, b)'),
        ("t,replicate,y\n1,1,2\n1,2,3\n2,1,1\n", 'column "replicate" (1, 2)'),
        ("t,site,y\n1,a,2\n1,a,3\n2,a,1\n", None),
        (",t,y\n0,1,2\n1,1,3\n2,2,1\n", None),
    ],
)
def test_pooled_series(tmp_path, text, pooled):
    (tmp_path / "d.csv").write_text(text)
    study = {"model": DECAY, "method": "fit", "data": tmp_path / "d.csv", "factors": {"k": [0, 1]}}
    ignored, *rest = plan(read_source(study)).study.warnings
    assert "ignored" in ignored
    assert pooled in rest[0] if pooled else not rest
