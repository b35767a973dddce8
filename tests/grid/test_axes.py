"""The ways to write an axis."""

import pytest

import remanatlas as ra
from support import BASE


def axis(value):
    return ra.Sweep(**BASE | dict(supply=value)).to_xarray().supply.values.tolist()


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("0,5", [0, 5]),
        ("0.1:0.7:0.2", [0.1, 0.3, 0.5, 0.7]),
        ("1:2.1:0.5", [1, 1.5, 2]),
        ("3:1:-1", [3, 2, 1]),
        ("1e-9:3e-9:1e-9", [1e-9, 2e-9, 3e-9]),
        (dict(start=0, stop=0.3, num=4), [0, 0.1, 0.2, 0.3]),
        (dict(start=0.001, stop=10, num=5, log=True), [0.001, 0.01, 0.1, 1, 10]),
        (range(2, 5), [2, 3, 4]),
        ([7], [7]),
    ],
)
def test_axes(value, expected):
    assert axis(value) == expected


def test_generated_coordinates_are_the_decimals_people_type():
    assert axis("5:100:0.05") == [float(f"{k // 100}.{k % 100:02}") for k in range(500, 10_001, 5)]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([], "is empty"),
        ("5:1:1", "is empty"),
        ("1:5:0", "step of zero"),
        ("10,000", "thousands separator"),
        ("1:5", "start:stop:step"),
        ("1:inf:1", "finite"),
        ([1, 2, 1], "repeats 1"),
        ([[1, 2]], "flat list"),
        ("0:1:1e-15", "the limit is"),
        (range(10**12), "the limit is"),
        (dict(start=0, stop=1, num=3, log=True), "above 0"),
        (dict(start=0, stop=1, points=3), "Give start, stop"),
        (30, "needs an axis"),
    ],
)
def test_bad_axes_are_named(value, message):
    with pytest.raises(ValueError, match=message):
        axis(value)


def test_grids_that_are_too_large_or_wholly_invalid_are_refused():
    with pytest.raises(ValueError, match="1,000,000,000,000,000 points"):
        ra.Sweep(
            **BASE
            | dict.fromkeys(["price", "supply", "reman_cost", "effort_scale", "demand_high"], "1:1000:1")
        )
    with pytest.raises(ValueError, match="must be at most demand_high"):
        ra.Sweep(**BASE | dict(demand_low=[30, 40]))
