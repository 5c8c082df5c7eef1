"""A small share of the real trial."""

from functools import cache

import pytest
from helpers import quietly

import sweep
from trials.generator import generate
from trials.judge import Outcome
from trials.oracle.reference import reference
from trials.product import ask
from trials.trial import Trial, write_case
from trials.variants import variants

SEED, MODELS = 0, 6


@cache
def records_of(index):
    records = Trial(ask, reference, equilibria=index == 2).records(generate(SEED, index))
    return {record.variant: record for record in records}


@pytest.mark.parametrize("index", range(MODELS))
def test_every_variant_is_right(index):
    for variant in variants(generate(SEED, index)):
        verdict = records_of(index)[variant].verdict
        assert verdict.outcome == Outcome.RIGHT, (variant, verdict)


def test_r0_is_right():
    assert records_of(2)["R0"].verdict.outcome == Outcome.RIGHT


def test_a_written_case_gives_the_value_that_was_judged(tmp_path):
    record = records_of(0)["as written"]
    worst = record.verdict.worst
    result = quietly(sweep.run, write_case(record, tmp_path, None))
    value = result.Y.sel(output=worst.output, time=worst.time).item()
    assert value == pytest.approx(worst.given, rel=1e-6, abs=0)
