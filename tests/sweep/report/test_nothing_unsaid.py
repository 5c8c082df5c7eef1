import io
import warnings

import pytest
from helpers import DECAY, quietly

import sweep
from sweep.drawing import fonts, runs
from sweep.report.page import page
from sweep.report.summary import findings, tables_of
from sweep.results.result import Result

STUDY = {"model": DECAY, "method": "grid", "factors": {"k": {"low": 0.1, "high": 4, "points": 40}}}


@pytest.mark.parametrize("most_read", [runs.MOST_READ_VALUES, 16])
@pytest.mark.parametrize("when", [{"t_end": 1}, {"times": [0, 1]}])
def test_sound_runs_with_no_value_are_counted(monkeypatch, most_read, when):
    monkeypatch.setattr(runs, "MOST_READ_VALUES", most_read)
    dataset = quietly(sweep.run, STUDY | when | {"outputs": ["y", "sqrt(k - 1.05)"]})
    assert not dataset.status.any()
    result = Result.from_xarray(dataset)
    assert [row[-1] for row in tables_of(result)[0].rows] == ["0 of 40", "10 of 40"]
    assert sum("leaves out 10 run" in sentence for sentence in findings(result)) == 1


def caught_while(draw, time_unit):
    dataset = sweep.run(STUDY | {"times": [0, 1]}).assign_attrs(time_unit=time_unit)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        draw(dataset)
    return [str(warning.message) for warning in caught]


def test_an_installed_font_fills_in():
    # Matplotlib's STIX has this letter, and its DejaVu Sans does not.
    assert not caught_while(lambda dataset: sweep.plot(dataset).savefig(io.BytesIO()), "\u210a")


def test_a_report_asks_once_for_a_missing_font(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", tuple)
    (warning,) = caught_while(lambda dataset: page(Result.from_xarray(dataset), "r.h5"), "時間")
    assert "Noto Sans CJK" in warning
