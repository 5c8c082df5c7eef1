import json
import tomllib
from functools import cache

import numpy as np
import pytest

import sweep
from trials import report
from trials.generator import generate
from trials.judge import Outcome, judge
from trials.oracle.reference import Reference
from trials.product import Answer, ask
from trials.trial import Trial, distinct_faults, remove_cases, write_case

QUESTION = generate(0, 0)
ONES = np.ones(QUESTION.shape)


def planted(value):
    values = ONES.copy()
    values[2, 1, 3] = value
    return values


@pytest.mark.parametrize(
    ("answer", "outcome", "false_alarm"),
    [
        (Answer(planted(1.0009)), Outcome.RIGHT, False),
        (Answer(planted(1.0011)), Outcome.WRONG, False),
        (Answer(planted(np.nan)), Outcome.WRONG, False),
        (Answer(ONES, crash="KeyError"), Outcome.WRONG, False),
        (Answer(planted(2), mark="beware"), Outcome.MARKED, False),
        (Answer(ONES, mark="beware"), Outcome.MARKED, True),
    ],
)
def test_outcomes(answer, outcome, false_alarm):
    verdict = judge(QUESTION, answer, Reference(ONES, ONES))
    assert (verdict.outcome, verdict.false_alarm) == (outcome, false_alarm)


def test_doubt_about_one_run_hides_no_error_in_another():
    doubtful = Reference(ONES * np.array([np.nan, 1, 1])[:, None, None], ONES, "chaos")
    assert judge(QUESTION, Answer(ONES), doubtful).outcome == Outcome.UNJUDGED
    verdict = judge(QUESTION, Answer(planted(2)), doubtful)
    assert verdict.outcome == Outcome.WRONG
    assert (verdict.worst.run, verdict.worst.time) == (2, QUESTION.times[3])


@pytest.mark.parametrize(("error", "marked"), [(sweep.InputError, True), (KeyError, False)])
def test_only_the_products_own_errors_mark_an_answer(monkeypatch, error, marked):
    def refuse(*_, **__):
        raise error("no")

    monkeypatch.setattr(sweep, "simulate", refuse)
    answer = ask(QUESTION)
    assert (bool(answer.mark), bool(answer.crash)) == (marked, not marked)


def flat_oracle(question):
    return Reference(np.ones(question.shape), np.ones(question.shape))


def wrong_with_a_hospital(question):
    """A stand-in for the product, which doubles peak(I) if there is a state H."""
    values = np.ones(question.shape)
    if any(state.name == "H" for state in question.model.states):
        values[:, [output.text == "peak(I)" for output in question.outputs]] = 2
    return Answer(values)


@cache
def trial_and_records():
    questions = (generate(0, index) for index in range(100))
    large = next(q for q in questions if "eta" in q.model.values and len(q.model.states) > 7)
    trial = Trial(wrong_with_a_hospital, flat_oracle)
    return trial, trial.records(large)


def test_a_wrong_answer_shrinks_to_its_cause(tmp_path):
    trial, records = trial_and_records()
    [fault] = distinct_faults(records)
    small = trial.shrunk(fault)
    assert {state.name for state in small.question.model.states} == {"I", "H"}
    assert small.question.shape == (1, 1, 1)
    study = write_case(small, tmp_path, None)
    assert study.read_text().startswith("# peak(I) is 1, but sweep gave 2.\n")
    assert sweep.load_model(study.parent / tomllib.loads(study.read_text())["model"])
    remove_cases(records, tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_report_has_every_answer():
    _, records = trial_and_records()
    answers = json.loads(report.verdicts_json(records, {}))["answers"]
    assert [answer["outcome"] for answer in answers] == ["silently wrong"] * 5
    assert "all 5 0 0 0 5 0" in " ".join(report.summary(records).split())
