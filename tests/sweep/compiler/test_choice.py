import numpy as np
from helpers import SIR, model

import sweep
from sweep.compiler.choice import fastest_method, series_order


def test_a_result_names_the_solver_that_ran():
    assert sweep.simulate(SIR, t_end=50).attrs["solver"] == "taylor"
    assert sweep.simulate(SIR, t_end=50, solver="rk45").attrs["solver"] == "rk45"
    assert "solver" not in sweep.simulate(SIR, outputs=["R0"]).attrs


def test_the_order_rises_with_the_digits_and_falls_with_the_products():
    orders = [series_order(SIR, 10.0**-digits) for digits in range(2, 15)]
    assert (np.diff(orders) >= 0).all()
    assert orders[0] < series_order(SIR, 1e-6) < orders[-1]
    nested = model({"y": "y/(1 + y/(2 + y/(3 + y/(4 + y/(5 + y/(6 + y))))))"}, {"y": 1})
    assert series_order(nested, 1e-8) <= series_order(SIR, 1e-8)


def test_runge_kutta_is_chosen_where_products_abound():
    pairs = [f"y{i}/(1 + y{j})" for i in range(12) for j in range(12)]
    crowded = model(
        {f"y{i}": " + ".join(pairs[i::12]) for i in range(12)}, {f"y{i}": 1 for i in range(12)}
    )
    assert fastest_method(crowded, 1e-5) == "rk45"
    assert fastest_method(crowded, 1e-13) == "taylor"
