"""The advice, followed in a firm that the benchmarks simulate without any code of the product."""

from pathlib import Path

import pytest

from advice import trial
from simulated_firm import EXAMPLE, Books, Firm


@pytest.mark.slow
def test_the_advice_pays_and_keeps_its_promise():
    firm = trial(0)
    assert firm["advice"] > firm["today"]
    assert firm["advice"] > 0.97 * firm["tuned"]
    assert firm["promise"] == pytest.approx(firm["advice"], 0.06)
    assert firm["low"] < firm["true_gain"] < firm["high"]


def test_the_bundled_files_are_those_of_the_simulator(tmp_path):
    Books(Firm.drawn(EXAMPLE), EXAMPLE).write(tmp_path)
    for name in "purchases.csv", "orders.csv":
        bundled = Path(__file__).parents[2] / "data" / "phone-refurbisher" / name
        assert (tmp_path / name).read_text().splitlines() == bundled.read_text().splitlines()
