"""Parameters: what is accepted, and what is said about the rest."""

import pickle

import numpy as np
import pandas as pd
import pytest

import remanatlas as ra
from support import BASE, CORE, FIXED

EMPIRICAL = CORE | dict(demand="empirical")


def test_public_names():
    names = {
        "solve",
        "backtest",
        "Sweep",
        "open_atlas",
        "strategy_map",
        "boundaries",
        "stability",
        "rules",
        "curves",
        "sensitivity",
        "fit_acquisition",
        "Plan",
        "InputError",
        "RunError",
    }
    assert set(ra.__all__) == names
    assert all(getattr(ra, name).__doc__ for name in names)


def test_symbols_stand_for_names():
    assert ra.solve(p=10, c=5, N=30, m_acq=5, demand="uniform", a=0, b=20) == ra.solve(**BASE)


def test_arrays_broadcast():
    plan = ra.solve(
        **BASE | dict(reman_cost=[[5], [10]], supply=pd.Series([10, 30, 50]), base_cost=np.zeros((4, 1, 1)))
    )
    assert plan.profit.shape == (4, 2, 3)
    assert plan.profit[3, 1, 1] == ra.solve(**BASE | dict(reman_cost=10)).profit
    assert ra.solve(**BASE | dict(supply=[])).profit.shape == (0,)


@pytest.mark.parametrize("change", [{}, dict(base_cost=1)])
def test_threads_change_no_answer(monkeypatch, change):
    case = BASE | change | dict(reman_cost=np.linspace(1, 20, 701)[:, None], supply=np.linspace(5, 100, 1003))
    profits = []
    for threads in (1, 3):
        monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", threads)
        monkeypatch.setattr("dask.system.CPU_COUNT", threads)
        profits.append(ra.solve(**case, variables="profit").profit)
    assert np.array_equal(*profits)


def test_a_plan_is_a_mapping_that_survives_pickling():
    plan = ra.solve(**BASE, variables="offered")
    assert dict(pickle.loads(pickle.dumps(plan))) == {"offered": pytest.approx(9)}
    with pytest.raises(AttributeError, match="variables="):
        _ = plan.profit


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (BASE | dict(prize=1), "Did you mean price"),
        (BASE | dict(n=1), "Did you mean N"),
        (BASE | dict(p=10), "price is given twice"),
        (CORE, "Missing demand_size"),
        (BASE | dict(demand_size=3), "demand_size does not apply to uniform demand"),
        (CORE | dict(D=3, salvage_value=1), "salvage_value does not apply to fixed demand"),
        (BASE | dict(demand_width=3), "demand_high and demand_width"),
        (BASE | dict(demand="unifrom"), "Did you mean uniform"),
        (BASE | dict(price=-1), "price = -1 is out of range"),
        (BASE | dict(price=[1, np.nan]), r"price = nan \(at index 1\)"),
        (BASE | dict(supply=np.inf), "supply = inf"),
        (BASE | dict(supply=np.r_[np.ones(100_000), -1]), r"at index 100000"),
        (BASE | dict(supply=1e40), "supported magnitudes"),
        (BASE | dict(supply=[0, 1e-40]), "supported magnitudes"),
        (BASE | dict(effort_scale=0), "more than 0"),
        (BASE | dict(price=True), "not numeric"),
        (BASE | dict(price="ten"), "not numeric"),
        (BASE | dict(price=1j), "not numeric"),
        (BASE | dict(price=[1, 2], supply=[1, 2, 3]), "do not broadcast"),
        (BASE | dict(demand_low=20.000000000000004), "demand_low = 20.000000000000004 must be at most"),
        (BASE | dict(risk_level=1 + 2**-52), "risk_level = 1.0000000000000002 is out of range"),
        (BASE | dict(demand_low=30), "demand_low = 30 must be at most demand_high = 20"),
        (BASE | dict(salvage_value=11), "must be at most price"),
        (BASE | dict(acquisition="power", acquisition_exponent=200), "at most 100"),
        (BASE | dict(reuse_cost=2), "reuse_cost needs reuse_price"),
        (BASE | dict(refurbish_cost=0, reuse_price=1), "refurbish_cost needs refurbish_price"),
        (BASE | dict(given_offered=2), "given_offered needs given_effort"),
        (BASE | dict(risk_level=0), "risk_level = 0 is out of range"),
        (BASE | dict(risk_level=25), "risk_level = 25 .* at most 1"),
        (BASE | dict(capacity=-1), "capacity = -1"),
        (CORE | dict(demand="gamma", demand_mean=0, demand_sd=1), "100 times demand_mean"),
        (BASE | dict(variables=["proft"]), "Did you mean profit"),
        (EMPIRICAL | dict(demand_data=[]), "has 0 values"),
        (EMPIRICAL | dict(demand_data=[1, np.nan]), "nan at index 1"),
        (EMPIRICAL | dict(demand_data=[1, 2], demand_weights=[1]), "Give one each"),
        (EMPIRICAL | dict(demand_data=[1, 2], demand_weights=[0, 0]), "all zero"),
        (EMPIRICAL | dict(demand_data=[1], demand_column="x"), "only when demand_data names a file"),
        (BASE | dict(quality="empirical", quality_data=[1], quality_best=1), "go together"),
    ],
)
def test_bad_cases_are_named(case, message):
    with pytest.raises(ValueError, match=message):
        ra.solve(**case)


@pytest.mark.parametrize("variables", ["profit", "all"])
@pytest.mark.parametrize("base", [BASE, FIXED])
def test_large_arrays_are_checked_like_small_ones(base, variables):
    size = 450_000
    for name in (key for key in base if key != "demand"):
        for wrong in np.nan, -1, 1e31, 1e-31, *{"effort_scale": [0], "demand_low": [21]}.get(name, []):
            values = np.full(size, float(base[name]))
            values[size - 7] = wrong
            with pytest.raises(ValueError, match=rf"{name} = .*at index {size - 7}"):
                ra.solve(**base | {name: values}, variables=variables)
    plan = ra.solve(**base | dict(supply=np.resize([30, 0, -0.0], size)), variables=variables)
    assert plan.profit[:3].tolist() == [ra.solve(**base).profit, 0, 0]
