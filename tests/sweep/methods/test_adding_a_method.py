from pathlib import Path

import numpy as np
import pandas as pd
from helpers import DECAY

import sweep
from sweep.cli import results
from sweep.methods import METHODS


def test_one_file_and_one_line_make_a_method(monkeypatch, tmp_path, capsys):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    monkeypatch.setitem(METHODS, "swing", "toy_method.Swing")
    study = {"model": DECAY, "method": "swing", "t_end": 1, "tail": 0.25}
    path = tmp_path / "r.h5"
    result = sweep.run(study | {"factors": {"k": [0, 2], "y": [0.5, 1.5]}}, path)
    exact = [np.exp(-1.5) - np.exp(-0.5), 0.5 * np.exp(-1)]
    np.testing.assert_allclose(result.swing[0], exact, rtol=1e-5)
    assert result.swing.long_name == "change from the low to the high tail"

    results.show(path, as_json=False)
    shown = capsys.readouterr().out
    assert shown.startswith("swing study of decay, 4 runs")
    assert "-0.383" in shown

    bars = sweep.plot(path).axes[0].patches
    np.testing.assert_allclose([bar.get_width() for bar in bars], exact, rtol=1e-5)
    results.export(path, None, None)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "r.csv").swing, exact, rtol=1e-5)

    results.report(path, None)
    page = (tmp_path / "r.html").read_text()
    for words in ("k swings it most.", 'alt="Swings."', "-0.383", "in 4 runs", "Interfaces 22"):
        assert words in page
