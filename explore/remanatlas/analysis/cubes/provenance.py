"""Find the model behind a Dataset. xarray keeps a spec through joins and edits, which may outdate it.

`stated_problem` takes the spec on trust. `problem_of` checks it against the values of a grid, and `model_of`
against those of a grid or of samples.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from remanatlas_kernels.names import FURTHER_COSTS, UNSOLVED, WIDER

from ...engine.cost import thinning
from ...engine.solving import solve
from ...grid.lazy import solved_for
from ...grid.record import record_of
from ...grid.sampling import Sampling
from ...grid.study import Study
from ...schema.dimensions import PERIOD, SAMPLE, SOURCE
from ...schema.families import FAMILIES
from ...schema.names import Names, Variables
from ...schema.numeric import outside
from ...schema.parameters import PARAMETERS
from ...schema.results import RESULTS
from ...spec.formulas.definitions import is_number_key
from ...spec.parsing import is_a_currency
from ...spec.problem import Problem

MISFIT = (
    "its spec is lost, or no longer gives its values at its coordinates. "
    "Use a slice of one cube, or a join whose coordinates hold all that differs."
)
PROBES = 512
DECISIONS = ("scenario", "effort", "offered")


def problem_of(cube: xr.Dataset) -> Problem | None:
    """The model behind a grid, checked against its values; None if it has no spec, or fails the check.

    The spec's numbers are replaced by the Dataset's own coordinates, each a flat axis. A result that is
    lazily solved from that very model is trusted. The others are solved again at some probe points, and must
    agree with what is stored. Where the rest follows from the decisions, only those are checked.

    Samples and other `scattered` cases give None: `model_of` takes those too. `stated_problem` gives the spec
    as it is written, without the coordinates and without a check.
    """
    if "spec" not in cube.attrs or scattered(cube):
        return None
    study = _study(cube.attrs["spec"])
    coordinates = {name: x.values for name, x in _coordinates(cube).items()}
    if not study.axes.keys() <= coordinates.keys() or not (problem := placed(study.problem, coordinates)):
        return None
    stored = [str(name) for name in cube.data_vars if name in (*RESULTS, *problem.added_results)]
    if study.coordinates.keys() <= coordinates.keys() and {"effort", "offered"} & set(stored):
        stored = [name for name in stored if name in DECISIONS]  # The other results follow from these.
    unverified = [name for name in stored if not _is_same(solved_for(cube[name].variable), problem)]
    return problem if not unverified or _gives(problem, cube[unverified]) else None


def model_of(cube: xr.Dataset, doubted: str = "") -> Problem | None:
    """The checked model behind a grid or samples; None if it has no spec, or does not give the values.

    For a grid this is `problem_of`. Otherwise the `scattered` parameters keep their axes from the spec, and
    the first and last cases are solved again. That compares the decisions and the result named in `doubted`,
    or every result if neither effort nor quantity is stored.
    """
    if "spec" not in cube.attrs or not (scattered_names := scattered(cube)):
        return problem_of(cube)
    study = _study(cube.attrs["spec"])
    coordinates = _coordinates(cube)
    problem = placed(
        study.problem, {name: x.values for name, x in coordinates.items() if name not in scattered_names}
    )
    if not (problem and study.axes.keys() <= coordinates.keys()):
        return None
    # Probes all over would touch every chunk of every axis. A join of two cubes shows at the ends.
    along = coordinates[scattered_names[0]].dims[0]
    size = cube.sizes[along]
    count = min(max(PROBES // thinning(problem), 8) // 2, size)
    probes = cube.isel({along: np.union1d(range(count), range(size - count, size)).astype(int)})
    stored = [name for name in map(str, cube.data_vars) if name in (*RESULTS, *problem.added_results)]
    if "effort" in stored or "offered" in stored:  # The other results follow from the decisions.
        stored = [name for name in stored if name in (*DECISIONS, doubted)]
    probes = probes.drop_vars(probes.data_vars.keys() - stored).compute()
    dimensions = [*probes.sizes]
    stored_values = {name: probes[name].variable.set_dims(dimensions).values for name in stored}
    at_probes = placed(problem, spread_out(probes, dimensions))
    return problem if at_probes and _are_its_answers(at_probes, stored_values) else None


def is_sampled(cube: xr.Dataset) -> bool:
    return SAMPLE in cube.dims and "spec" in cube.attrs and bool(_study(cube.attrs["spec"]).sampling)


def sampling_of(cube: xr.Dataset) -> Sampling | None:
    return _study(cube.attrs["spec"]).sampling if is_sampled(cube) else None


def scattered(cube: xr.Dataset) -> list[str]:
    """The parameters that change along a dimension other than their own, as samples do."""
    return [name for name, x in _coordinates(cube).items() if x.dims not in ((), (name,))]


def _coordinates(cube: xr.Dataset) -> dict[str, xr.Variable]:
    """The Dataset's coordinates that are parameters of the model."""
    numbers = _study(cube.attrs["spec"]).problem.numbers if "spec" in cube.attrs else ()
    return {name: cube.variables[name] for name in (*numbers, *FURTHER_COSTS, *WIDER) if name in cube.coords}


def spread_out(cube: xr.Dataset, dimensions: Sequence[Any]) -> dict[str, Any]:
    """The model's coordinates, as arrays that broadcast over these dimensions."""
    return {name: (x.set_dims(dimensions) if x.ndim else x).values for name, x in _coordinates(cube).items()}


def placed(problem: Problem, coordinates: Mapping[str, Any]) -> Problem | None:
    """The problem at these values and labels; None if one is not a valid value of its parameter."""
    numbers = {name: _numbers(problem, name, np.asarray(values)) for name, values in coordinates.items()}
    return None if any(values is None for values in numbers.values()) else problem.at(numbers)


def _numbers(problem: Problem, name: str, values: Any) -> Any:
    """A coordinate's values as the model holds them, with labels as positions; None if any is invalid."""
    if options := problem.labels.get(name):
        places = pd.Index([*map(str, options)], object).get_indexer(values.astype(object).ravel())
        return places.reshape(values.shape) if (places >= 0).all() else None
    if values.dtype.kind not in "iuf" or outside(values, problem.names.parameter(name).domain).any():
        return None
    is_period = problem.periods and name == PERIOD
    return None if is_period and not np.isin(values, np.arange(problem.periods) + 1).all() else values


def select_in(cube: xr.Dataset, variables: Variables) -> tuple[str, ...]:
    """The results that `variables` stands for in this Dataset's model."""
    features = problem.features if (problem := stated_problem(cube)) else []
    return names_in(cube).select(variables, [*keys_of(cube), *features], defined_results(cube))


def is_category(cube: xr.Dataset, variable: str) -> bool:
    """Whether a result is a code, and so is drawn as regions."""
    return variable in names_in(cube).categories


def stated_problem(cube: xr.Dataset) -> Problem | None:
    """The model that its spec states, whether or not that still gives its values."""
    return _study(cube.attrs["spec"]).problem if "spec" in cube.attrs else None


def currency_of(cube: xr.Dataset) -> str:
    """Empty if it has none. A user may have added any attribute of that name."""
    currency = cube.attrs.get("currency")
    return str(currency) if is_a_currency(currency) else ""


def names_in(cube: xr.Dataset) -> Names:
    return problem.names if (problem := stated_problem(cube)) else Names()


def same_along(cube: xr.Dataset, result: str) -> list[str]:
    """The dimensions of members or periods along which this result does not change."""
    return problem.same_along(result) if (problem := stated_problem(cube)) else []


def overridden_in(cube: xr.Dataset) -> frozenset[str]:
    """The shared names that a member in this slice has for itself."""
    problem = stated_problem(cube)
    if problem is None:
        return frozenset()

    def shown(firm: Problem) -> Iterator[str]:
        dimension = firm.member_kind or SOURCE
        for name in cube[dimension].values.flat if dimension in cube.coords else ():
            if name in firm.parts:
                yield from firm.parts[name].own
                yield from shown(firm.parts[name].problem)

    return frozenset(shown(problem))


def with_own_values(cube: xr.Dataset) -> xr.Dataset:
    """The slice with each member's own value of a shared number that not all of them use.

    That is NaN for a member whose value is a formula, or which has no such number. It replaces a single
    value. An axis still tells the points apart, so there it is a further coordinate, named with "own_".
    """
    problem = stated_problem(cube)
    if problem is None or not problem.parts:
        return cube
    members = {name: problem.labels[name] for name in problem.linked if name != PERIOD}

    def by_member(values: list[Any]) -> xr.Variable:
        every = xr.DataArray(np.reshape(values, [*map(len, members.values())]), members, [*members])
        return every.sel({name: cube[name].values for name in members}).variable

    workshops = problem.workshops
    for name, shared in problem.estimates.items():
        values: list[Any] = [workshop.numbers.get(name, np.nan) for workshop in workshops]
        is_shared = [np.array_equal(own, shared) for own in values]
        if all(is_shared) or name not in cube.coords:
            continue
        if name in FAMILIES:
            values = [workshop.options[name][0] for workshop in workshops]
        own = by_member([np.nan if np.ndim(own) else own for own in values])
        if shared.ndim:
            axis = cube.variables[name].to_base_variable()
            own = xr.where(by_member(is_shared), axis.astype(object if name in FAMILIES else float), own)
            while name in cube.variables:  # The user may have defined the longer name too.
                name = f"own_{name}"
        cube = cube.assign_coords({name: own})
    return cube


def keeps_stock(cube: xr.Dataset) -> bool:
    return problem.has_stock if (problem := stated_problem(cube)) else False


def defined_results(cube: xr.Dataset) -> list[str]:
    return problem.added_results if (problem := stated_problem(cube)) else []


def own_names(cube: xr.Dataset) -> list[str]:
    """All numbers and results that the spec can give."""
    if "spec" not in cube.attrs:
        return []
    problem = _study(cube.attrs["spec"]).problem
    numbers = (name for name in problem.keys if is_number_key(name) and name not in problem.labels)
    keys = {*problem.keys, *problem.features}
    results = [name for name in problem.names.results if RESULTS[name].exists_with(keys)]
    borrowed = (f"{name}.{result}" for name in problem.variants for result in problem.borrowable(name))
    return [*numbers, *results, *problem.added_results, *borrowed]


def numbers_of(cube: xr.Dataset) -> list[str]:
    """All that may be an axis with a scale."""
    numbers = _study(cube.attrs["spec"]).problem.numbers if "spec" in cube.attrs else {}
    return [*PARAMETERS, *(name for name in numbers if name not in FAMILIES)]


def keys_of(cube: xr.Dataset) -> list[str]:
    """The parameters of a Dataset, the tied ones included."""
    return [
        *map(str, cube.coords),
        *(_study(cube.attrs["spec"]).problem.keys if "spec" in cube.attrs else ()),
    ]


def ties_of(cube: xr.Dataset) -> dict[str, str]:
    """The text of each tied parameter's formula, and "best" for each parameter that is chosen."""
    if "spec" not in cube.attrs:
        return {}
    problem = _study(cube.attrs["spec"]).problem
    ties = {name: formula.text for name, formula in problem.formulas.tied.items()}
    ties |= {name: own.text for name, own in problem.uncertain.items()}
    return ties | dict.fromkeys(problem.choosing.bounds, "best")


@lru_cache(maxsize=1)  # An atlas asks once for each map, and a spec may hold millions of samples.
def _study(spec: str) -> Study:
    return Study.from_attributes({"spec": spec})


def _is_same(known: Problem | None, problem: Problem) -> bool:
    """Whether `known` is the same model as `problem`. A further cost of 0 counts as one not given."""

    def arrays(model: Problem) -> dict[str, Any]:
        numbers = {
            name: value for name, value in model.numbers.items() if name not in FURTHER_COSTS or value.any()
        }
        return {**numbers, **{kind: [data.values, data.weights] for kind, data in model.samples.items()}}

    parts = attrgetter("options", "formulas", "periods", "choosing", "labels")
    if known is None or parts(known) != parts(problem):
        return False
    has_more = known.parts is not problem.parts or known.yields or known.periods or known.variants
    if has_more and record_of(known) != record_of(problem):
        return False
    a, b = arrays(known), arrays(problem)
    return a.keys() == b.keys() and all(np.array_equal(a[name], b[name]) for name in a)


def _gives(problem: Problem, cube: xr.Dataset) -> bool:
    """Whether the model reproduces the grid's values at some probe points.

    The probes form a Latin hypercube, so they take in every value of a short axis.
    """
    if 0 in cube.sizes.values():
        return True
    random = np.random.default_rng(0)
    probes = max(PROBES // thinning(problem), 8)
    positions = {
        name: random.permutation(np.arange(probes) * size // probes) for name, size in cube.sizes.items()
    }
    axes = {
        name: value[positions[name]]
        for name, value in problem.numbers.items()
        if value.ndim and name in positions
    }
    if any(value.ndim and name not in axes for name, value in problem.numbers.items()):
        return False
    at_probes = cube.isel({name: xr.Variable("probe", k) for name, k in positions.items()}).compute()
    return _are_its_answers(problem.at(axes), {str(name): x.values for name, x in at_probes.items()})


def _are_its_answers(problem: Problem, stored: Mapping[str, Any]) -> bool:
    """Whether solving the problem gives the `stored` results, wherever those have a value."""
    solved = solve(problem, [*stored]) if stored and 0 not in problem.shape else {}
    for name in solved.keys() & stored:
        actual, expected = np.broadcast_arrays(stored[name], solved[name])
        # Masked and unfinished points have nothing to compare.
        known = ~np.isnan(actual) & (actual != UNSOLVED if name in problem.names.categories else True)
        if not agree(problem, name, actual[known], expected[known]):
            return False
    return True


def agree(problem: Problem, variable: str, stored: Any, solved: Any) -> bool:
    """Whether a result's stored and solved values match, within the accuracy of the model.

    Another release may have used another lattice, which moves a value slightly, and so a border. So where the
    model is not exact, an eighth of the scenarios or routes may differ.
    """
    if variable in problem.names.categories:
        return bool(np.count_nonzero(stored != solved) <= (0 if problem.is_exact else stored.size / 8))
    largest = np.abs(solved[~np.isnan(solved)]).max(initial=0)
    tolerance = 0.01 if not problem.is_exact else 1e-4 if problem.choosing.bounds else 1e-9
    return np.allclose(stored, solved, rtol=1e-6, atol=tolerance * largest)
