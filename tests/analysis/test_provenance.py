"""Datasets whose spec may have outlived its truth."""

import pandas as pd
import pytest
import xarray as xr

import remanatlas as ra
from support import BASE

PLANE = BASE | dict(reman_cost="1:20:1", supply="5:100:5")


def plane(**change):
    return ra.Sweep(**PLANE | change).to_xarray()


@pytest.mark.parametrize("load", [False, True])
@pytest.mark.parametrize("dimension", ["price", "run"])
def test_a_join_whose_coordinates_tell_the_truth(dimension, load):
    joined = xr.concat([plane(price=8), plane(price=12)], dimension, coords="different", compat="equals")
    joined = joined.compute() if load else joined
    part, at = (joined, dict(price=12)) if dimension == "price" else (joined.isel(run=1), None)
    pd.testing.assert_frame_equal(
        ra.boundaries(part, "c", "N", at=at), ra.boundaries(plane(price=12), "c", "N")
    )
    if dimension == "price":
        xr.testing.assert_allclose(
            ra.sensitivity(joined, "sales"), ra.sensitivity(ra.Sweep(**PLANE | dict(price=[8, 12])), "sales")
        )


@pytest.mark.parametrize(
    "edit",
    [
        lambda cube: xr.concat([cube, plane(acquisition="exponential")], "run").isel(run=1),
        lambda cube: cube.assign_coords(supply=cube.supply * 1000),
        lambda cube: cube.assign_coords(supply=-cube.supply),
        lambda cube: cube.assign_coords(price=10.1),
        lambda cube: cube.rename(supply="reman_cost", reman_cost="supply"),
        lambda cube: plane(price=10.1).drop_vars("price").assign_attrs(cube.attrs),
        lambda cube: plane(base_cost=0.01).drop_vars("base_cost").assign_attrs(cube.attrs),
    ],
)
def test_a_spec_that_no_longer_fits_is_refused(edit):
    edited = edit(plane())
    with pytest.raises(ValueError, match="no longer gives its values"):
        ra.boundaries(edited, "c", "N")
    with pytest.raises(ValueError, match="no longer gives its values"):
        ra.sensitivity(edited, "sales")


@pytest.mark.parametrize(
    "edit",
    [
        lambda cube: cube.astype("float32").transpose(),
        lambda cube: cube.where(cube.supply > 20),
        lambda cube: cube.assign(profit=cube.profit / 1000),
        lambda cube: cube.isel(supply=slice(None, None, -1)).compute(),
    ],
)
def test_harmless_changes_keep_the_spec(edit):
    pd.testing.assert_frame_equal(ra.boundaries(edit(plane()), "c", "N"), ra.boundaries(plane(), "c", "N"))


def test_a_rounded_value_selects_its_point():
    sweep = ra.Sweep(**PLANE | dict(effort_scale=dict(start=0.001, stop=10, num=9, log=True)))
    for position, shown in (7, 3.16228), (7, 3.162), (7, 3.162278), (1, 0.003162):
        exact = ra.boundaries(sweep.to_xarray().isel(effort_scale=position), "c", "N")
        pd.testing.assert_frame_equal(ra.boundaries(sweep, "c", "N", at=dict(m=shown)), exact)
    for other in 3, 3.2, 3.163:
        with pytest.raises(ValueError, match="not on the axis"):
            ra.boundaries(sweep, "c", "N", at=dict(m=other))
