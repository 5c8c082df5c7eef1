import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from trials.draft import Dice
from trials.generator import generate
from trials.model import PEOPLE, RATE, TIME, Definition, Event, Flow, Model, Parameter, State
from trials.oracle import cache
from trials.oracle.reference import reference
from trials.question import Output, Question
from trials.variants import Units, reordered

VALUE, PEAK, PEAK_TIME = Output("value", "I"), Output("peak", "I"), Output("peak_time", "I", TIME)
INFECTED = State("I", "I0", infected=True)


def model_of(states, flows, definitions=(), events=(), **values):
    """`flows` are (source, target, rate), and a name that ends in 0 is a population."""
    parameters = (Parameter(k, v, PEOPLE if k.endswith("0") else RATE) for k, v in values.items())
    flows = (Flow(f"flow{n}", *flow, flow[:2] == ("S", "I")) for n, flow in enumerate(flows))
    return Model("m", tuple(parameters), tuple(states), tuple(flows), definitions, events)


def sir(mu=0.0, **values):
    flows = [("S", "I", "beta*S*I/N0"), ("I", None, "gamma*I")]
    if mu:
        flows += [(None, "S", "mu*N0"), ("S", None, "mu*S"), ("I", None, "mu*I")]
        values["mu"] = mu
    return model_of([State("S", "N0 - I0"), INFECTED], flows, **values)


def solved(model, outputs, *times):
    answer = reference(Question(model, tuple(outputs), times))
    assert not answer.doubt
    return answer.values[0]


def close_to(expected, rel=1e-7):
    return pytest.approx(expected, rel=rel, abs=0)


def test_a_closed_epidemic_has_the_peak_and_final_size_of_theory():
    model = sir(beta=0.3, gamma=0.1, N0=1000, I0=1)
    outputs = [PEAK, Output("value", "S"), Output("integral", "I")]
    peak, left, infected_time = solved(model, outputs, 2000)[:, 0]
    assert peak == close_to(1000 - 1000 / 3 * (1 + math.log(2.997)))
    assert math.log(999 / left) == close_to(3 * (1 - left / 1000))
    assert infected_time == close_to((1000 - left) / 0.1)


def test_a_tiny_seed_peaks_on_time():
    model = sir(beta=0.35, gamma=0.125, N0=1 + 1e-10, I0=1e-10)
    assert solved(model, [PEAK_TIME], 200).item() == close_to(105.1835, 1e-6)


def test_a_second_wave_rises_from_1e_minus_126():
    model = sir(beta=0.4, gamma=0.1, mu=4e-5, N0=1000, I0=10)
    before, top, after = solved(model, [VALUE], 14106.60, 14106.62, 14106.64, 20000)[0, :3]
    assert before < top > after
    assert top == close_to(49.1371, 2e-6)


def test_an_infection_returns_from_below_the_least_float():
    growth = Definition("growth", ("where(t < turn, -k, k)",), breaks=("turn",))
    model = model_of([INFECTED], [(None, "I", "growth*I")], (growth,), I0=3, k=1, turn=1000)
    assert solved(model, [VALUE], 500, 2000)[0] == close_to([3 * math.exp(-500), 3])


def test_stages_that_start_empty_fill_as_poisson_terms():
    states = [State("A", "I0", infected=True), *(State(n, infected=True) for n in "BCI")]
    flows = [(a, b, f"k*{a}") for a, b in zip("ABCI", [*"BCI", None], strict=True)]
    value, _, time = solved(model_of(states, flows, I0=1e-18, k=1), [VALUE, PEAK, PEAK_TIME], 9)
    assert value.item() == close_to(1e-18 * 9**3 / 6 * math.exp(-9))
    assert time.item() == close_to(3, 1e-5)


def test_events_fill_an_empty_state_and_change_a_parameter():
    events = (Event("dose", "2", (("I", "I + I0"),)), Event("slow", "3", (("k", "k/2"),)))
    model = model_of([State("I", infected=True)], [("I", None, "k*I")], (), events, I0=5, k=1)
    value, peak, time = solved(model, [VALUE, PEAK, PEAK_TIME], 1, 2, 5)
    assert value == close_to([0, 5, 5 * math.exp(-2)])
    assert (peak[0], time[0]) == close_to((5, 2))


def test_a_weekly_switch_is_met_in_every_week():
    working = Definition("on", ("where(mod(t, 7) < 5, k, 0)",), breaks=("0", "5"), period="7")
    model = model_of([INFECTED], [("I", None, "on*I")], (working,), I0=1, k=0.1)
    assert solved(model, [VALUE], 71).item() == close_to(math.exp(-5.1))


def test_a_switch_on_a_state_is_located():
    model = model_of([INFECTED], [("I", None, "min(k*I, cap)")], I0=10, k=1, cap=2)
    assert solved(model, [VALUE], 3, 7)[0] == close_to([4, 2 * math.exp(-3)])


def test_endless_switching_is_unjudged():
    model = model_of([INFECTED], [(None, "I", "where(I > 2, -k, k)*I")], I0=1, k=1)
    answer = reference(Question(model, (VALUE,), (5,)))
    assert answer.doubt and np.isnan(answer.values).all()


@pytest.mark.parametrize(("rate", "height"), [("k*I*(2 - I)", 2), ("k*cos(t)*I", math.e)])
def test_a_plateau_or_equal_peaks_have_a_height_but_no_time(rate, height):
    model = model_of([INFECTED], [(None, "I", rate)], I0=1, k=1)
    peak, time = solved(model, [PEAK, PEAK_TIME], 40)[:, 0]
    assert peak == close_to(height) and math.isnan(time)


def test_r0_of_sir_with_births():
    model = sir(beta=0.4, gamma=0.1, mu=0.01, N0=1000, I0=10)
    assert solved(model, [Output("R0")], 1).item() == close_to(0.4 / 0.11)


@settings(max_examples=8)
@given(st.integers(0, 999), st.floats(-3, 5), st.floats(-24, 6))
def test_units_and_order_leave_the_answer_alone(index, log_time, log_population):
    question = replace(generate(1, index), runs=((),))
    units = Units(10**log_time, 10**log_population)
    expected = reference(question).scaled(units.output_factors(question))
    changed = reference(reordered(units.applied(question), Dice(index)))
    assume(not (expected.doubt or changed.doubt))
    assert np.nanmax(np.abs(changed.values - expected.values) / expected.sizes) < 1e-4


def test_the_cache_answers_only_the_same_question(tmp_path, monkeypatch):
    question = Question(sir(beta=0.3, gamma=0.1, N0=1000, I0=1), (VALUE,), (10,))
    first = cache.cached_reference(tmp_path, question)
    assert cache.cached_reference(tmp_path, replace(question, times=(11,))).values > first.values
    monkeypatch.setattr(cache, "reference", None)
    assert cache.cached_reference(tmp_path, question).values == first.values


def test_the_oracle_loads_nothing_of_the_product():
    code = "import sys, trials.oracle.cache; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT).split()
    assert not {"sweep", "kernels"} & set(loaded)
