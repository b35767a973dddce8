"""A formula in the place of a result, for one map or one analysis."""

import json
import textwrap
from typing import Any

import xarray as xr

from remanatlas_kernels.names import INVALID

from ...errors import InputError
from ...grid.lazy import is_solved
from ...spec.captions import LONGEST
from ...spec.formulas.syntax import Formula, is_formula
from .provenance import own_names, stated_problem

NAME = "formula"


def with_formula(cube: xr.Dataset, text: Any) -> tuple[xr.Dataset, str]:
    """The Dataset with a name for this formula, and that name. A single result stays as it is."""
    if not is_formula(text) or text in cube.variables or text.isidentifier():
        return cube, text
    known = [*map(str, cube.variables), *own_names(cube)]
    name = NAME
    while name in map(str.lower, known):
        name += "_"
    problem = stated_problem(cube)
    if problem:
        spec = json.loads(cube.attrs["spec"])
        spec["define"] = spec.get("define", {}) | {name: text}
        spec["labels"] = spec.get("labels", {}) | {name: textwrap.shorten(text, LONGEST, placeholder=" …")}
        cube = cube.assign_attrs(spec=json.dumps(spec))
        problem = stated_problem(cube)
    formula = problem.formulas.every[name] if problem else Formula.parse("variable", text, known)
    if _is_all_stored(cube, formula, problem.own_keys if problem else set()):
        return cube.assign({name: _from_stored(cube, formula)}), name
    if not problem:
        raise InputError(f"This Dataset has no spec, so {text!r} can use only the numbers that it holds.")
    return cube, name


def _is_all_stored(cube: xr.Dataset, formula: Formula, of_members: set[str]) -> bool:
    """Whether it uses a result, and only arrays that can be read. A member's own number has none."""
    stored = {name for name in cube.variables if not is_solved(cube.variables[name])} - of_members
    return formula.names <= stored and not formula.options and not formula.names.isdisjoint(cube.data_vars)


def _from_stored(cube: xr.Dataset, formula: Formula) -> xr.DataArray:
    """Reading spares a slow model another solve."""
    names = sorted(formula.names)
    values = xr.apply_ufunc(
        lambda *arrays: formula(dict(zip(names, arrays, strict=True))),
        *(cube[name] for name in names),
        dask="parallelized",
        output_dtypes=[float],
    )
    if "scenario" in cube:
        values = values.where(cube["scenario"] < INVALID).transpose(*cube["scenario"].dims)
    return values
