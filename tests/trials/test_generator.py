import os
import subprocess
import sys
from collections import Counter

import pytest
from helpers import ROOT

import sweep
from trials.edits import without
from trials.features import FEATURES
from trials.files import model_text
from trials.generator import generate
from trials.variants import variants


@pytest.fixture(scope="module")
def questions():
    return [generate(0, index) for index in range(300)]


def loaded(model, folder):
    path = folder / "model.toml"
    path.write_text(model_text(model))
    return sweep.load_model(path)


def test_a_model_depends_only_on_its_seed_and_index(questions):
    assert generate(0, 7) == questions[7]
    assert generate(1, 7).model.parameters != questions[7].model.parameters
    code = (
        "from trials.files import model_text; from trials.generator import generate;"
        "print(*(model_text(generate(0, index).model) for index in range(20)), end='')"
    )
    env = os.environ | {"PYTHONHASHSEED": "1"}
    elsewhere = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT, env=env)
    assert elsewhere == " ".join(model_text(each.model) for each in questions[:20])


def test_every_feature_is_drawn(questions):
    drawn = Counter(feature.name for each in questions for feature in each.model.features)
    assert {name for name, count in drawn.items() if count >= 5} == {
        add.__name__ for row in FEATURES for add in row
    }


def test_every_scale_is_drawn(questions):
    models = [each.model for each in questions]
    populations = [model.values["N0"] for model in models]
    days = [each.times[-1] for each in questions if each.model.time_unit == "day"]
    assert min(populations) == 1 and max(populations) == 1e9
    assert min(model.values["I0"] for model in models) == 1e-9
    assert min(days) < 20 and max(days) > 40 * 365
    assert {model.time_unit for model in models} == {"hour", "day", "year"}
    assert {model.nonnegative for model in models} == {True, False}
    assert {model.has_r0 for model in models} == {True, False}


def test_the_product_reads_every_model(questions, tmp_path):
    for question in questions[:100]:
        assert list(loaded(question.model, tmp_path).states) == [
            state.name for state in question.model.states
        ]


def test_a_model_stays_valid_without_any_one_piece(questions, tmp_path):
    for question in questions[:15]:
        for piece in sorted(set().union(*(each.pieces for each in question.model.features))):
            smaller = without(question, {piece}).model
            assert piece not in {each.name for each in smaller.states + smaller.flows}
            loaded(smaller, tmp_path)


def test_a_change_of_units_changes_only_numbers(questions):
    for question in questions[:20]:
        for name, (variant, _) in variants(question).items():
            assert (variant == question) == (name == "as written")
            assert variant.model.flows == question.model.flows
            assert (variant.model.states == question.model.states) == (name != "state order")
