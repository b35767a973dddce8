"""A company's own data: a sales history or graded cores."""

import os
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from remanatlas_kernels.names import LARGEST, SMALLEST

from ...errors import InputError
from ...estimation.forecast import CYCLES, FEWEST_ERRORS, Forecast, forecast
from ...files.cells.text import MAX_VALUES
from ...files.reading import warn
from ...schema.keys import DATA_KEYS
from ...schema.numeric import Floats, as_floats, check_domain, complaint, in_full, outside, show
from ...schema.parameters import NON_NEGATIVE, SIGNED, Domain
from ..labels import align
from .patterns import pattern_in

if TYPE_CHECKING:
    from remanatlas_kernels.tables.choice import Grades

    from ...files.readers.histories import Reading


class Rows(NamedTuple):
    """The records one by one. Those of demand are in the order of time, as far as that is known."""

    values: Floats
    weights: Floats | None  # If they were given.
    grades: Any  # The place of each among the named grades, or None.
    days: Any  # Of each graded core, or None.

    def where(self, which: Any) -> "Rows":
        return Rows(*(None if column is None else column[which] for column in self))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Observations:
    """Distinct values in ascending order, each with a positive weight."""

    kind: str
    values: Floats
    weights: Floats
    scale: tuple[float, float]  # The user's readings for 0 and 1.
    origin: str  # What was read, in words that lead up to its mean.
    mean: float  # Of the readings.
    grades: dict[str, float]  # The wear of each, if cores are graded by name.
    grade_weights: dict[str, float]  # Of those that any core has.
    period: str | None  # By which dated orders are summed.
    history: Any  # Those sums, as a Series.
    rows: Rows
    forecast: Forecast | None = None  # If there is one, the values are its outcomes.
    path: Floats | None = None  # The factor on the values in each period of a horizon.

    def of_rows(self, rows: Rows) -> Self:
        """The distribution of these records, in place of its own."""
        weights = np.ones(len(rows.values)) if rows.weights is None else rows.weights
        by_grade = () if rows.grades is None else np.bincount(rows.grades, weights).tolist()
        grade_weights = {name: weight for name, weight in zip(self.grades, by_grade, strict=False) if weight}
        distinct, weights = _merged(rows.values, weights)
        return replace(self, values=distinct, weights=weights, grade_weights=grade_weights, rows=rows)

    def of_forecast(self, forecast: Forecast) -> Self:
        """The distribution that this forecast gives."""
        distinct, weights = _merged(forecast.outcomes, np.ones(len(forecast.outcomes)))
        ahead = forecast.ahead
        path = ahead / ahead.mean() if np.ptp(ahead) else None
        return replace(self, values=distinct, weights=weights, forecast=forecast, path=path)

    @cached_property
    def choice(self) -> Any:
        """The distribution in the form that the kernels take."""
        from remanatlas_kernels.catalogue import of_samples

        return of_samples(self.kind, self.values, self.weights)

    def with_yields(self, yields: Mapping[str, float]) -> "Grades":
        """The grades that any core has, in the form that the engine takes."""
        from remanatlas_kernels.tables.choice import Grades

        wear, weights, successes = np.array(
            [(self.grades[name], weight, yields[name]) for name, weight in self.grade_weights.items()]
        ).T
        return Grades(wear, weights / weights.sum(), successes)

    def __str__(self) -> str:
        mean = np.average(self.values, weights=self.weights)
        return f"{self.values.size:,} distinct values, mean {show(mean, 7)}"


def load_samples(kind: str, given: Mapping[str, Any], periods: int = 0) -> Observations:
    """The samples that the keys `<kind>_data`, `<kind>_weights` and their kin describe."""
    options = {
        key.removeprefix(f"{kind}_"): value
        for key, value in given.items()
        if key.startswith(kind) and key in DATA_KEYS
    }
    is_forecast, path = _forecast_asked_for(options.pop("forecast", False), options, periods)
    grades = _grades(options)
    from_file = _is_table(options)
    best, worst = _scale(options)
    if from_file or grades:
        # A grade is read as its place among the grades, since two may have the same wear.
        places = {name: float(place) for place, name in enumerate(grades)}
        source, column, weights, tell, by_date, days = _from_table(kind, options, places)
        places_read = column.to_numpy().astype(int) if grades else np.zeros(0, int)
        values = np.array([*grades.values()])[places_read] if grades else column.to_numpy()
        lines = column.index
        weights = np.ones(len(values)) if weights is None else weights
    else:
        source, values, weights = _from_values(kind, options)
        lines = None
        by_date = None
        days = None
    if not 0 < values.size <= MAX_VALUES:
        raise InputError(f"{source} has {values.size:,} values. Give from 1 to {MAX_VALUES:,}.")

    def check(what: str, numbers: Floats, domain: Domain) -> None:
        if (wrong := outside(numbers, domain)).any():
            k = int(wrong.argmax())
            place = (
                f"at index {k}"
                if lines is None
                else f"{'in' if 'period' in options else 'on line'} {lines[k]}"
            )
            raise InputError(
                f"In {source}, the {what} {in_full(numbers[k])} {place} {complaint(numbers[k], domain)}"
            )

    scale_domain = Domain(min(best, worst), max(best, worst), "between quality_best and quality_worst")
    check("value", values, scale_domain if "best" in options else NON_NEGATIVE)
    if not SMALLEST <= weights.min() <= weights.max() <= LARGEST:
        largest = np.abs(weights).max()
        if np.isfinite(largest) and not SMALLEST <= largest <= LARGEST and (weights >= 0).all():
            weights = weights / (largest or 1)  # Only their ratios count.
        # A positive weight of any small size is allowed, so it is checked as at least 1.
        check("weight", np.where(weights > 0, np.maximum(weights, 1), weights), NON_NEGATIVE)
    if not weights.any():
        raise InputError(f"The weights of {source} are all zero. At least one must be positive.")
    mean = float(np.average(values, weights=weights))
    count = f"{values.size:,} values" if values.size > 1 else "1 value"
    period = str(options["period"]).strip().lower() if "period" in options else None
    if period:
        span = f"{lines[0].start_time.date()} to {lines[-1].end_time.date()}"
        count = f"{values.size:,} {period}s, {span}," if values.size > 1 else f"1 {period}, {span},"
    average = "weighted mean" if "weights" in options else "mean"
    origin = f"{count} from {source}; their {average} is"
    if from_file:
        tell(f"{count} from {{}}; their {average} is {show(mean, 7)}")
    if kind == "demand" and "weights" not in options and not is_forecast:
        _warn_of_a_pattern(source, *((values, period) if by_date is None else (values[by_date], "row")))
    # Readings are rescaled so that the best is 0 and the worst 1. Adding 0.0 removes a negative zero.
    values = (values - best) / (worst - best) + 0.0
    rows = Rows(values, weights if "weights" in options else None, places_read if grades else None, days)
    if kind == "demand" and by_date is not None:
        rows = rows.where(by_date)
    wears = wear_by_grade(given) if grades else {}
    history = column if period else None
    data = Observations(
        kind, values, weights, (best, worst), origin, mean, wears, {}, period, history, rows, path=path
    )
    data = data.of_rows(rows)
    if not is_forecast:
        return data
    if values.size < FEWEST_ERRORS:
        warn(
            f"{source} has only {count.partition(',')[0]}, which tell little of a pattern or of the spread. "
            f"A forecast should have {FEWEST_ERRORS} or more, and a season two whole cycles."
        )
    return data.of_forecast(forecast(rows.values, CYCLES[period], periods or 1))


def _forecast_asked_for(value: Any, options: Mapping[str, Any], periods: int) -> tuple[bool, Floats | None]:
    """Whether `demand_forecast` asks for a forecast; or the factors by period in which a cube keeps one."""
    if isinstance(value, list) and len(value) == periods > 0:
        return False, check_domain("demand_forecast", as_floats("demand_forecast", value), NON_NEGATIVE)
    word = str(value).strip().lower()
    if word not in ("true", "false"):
        raise InputError(f"demand_forecast = {reprlib.repr(value)} is not allowed. Give true or false.")
    if word == "true" and "weights" in options:
        raise InputError("demand_forecast needs a history in the order of time. Remove demand_weights.")
    return word == "true", None


def wear_by_grade(given: Mapping[str, Any]) -> dict[str, float]:
    """The wear of each grade in `quality_grades`, on the scale from 0 to 1; empty without that key."""
    options = {key.removeprefix("quality_"): given[key] for key in given if key.startswith("quality_")}
    best, worst = _scale(options)
    return {name: (reading - best) / (worst - best) + 0.0 for name, reading in _grades(options).items()}


def _warn_of_a_pattern(source: str, values: Floats, period: str | None) -> None:
    if pattern := pattern_in(values, period):
        remedy = (
            "give demand_since or demand_until"
            if period not in (None, "row")
            else "give only those, or date them for demand_since"
        )
        warn(
            f"{source} {pattern} To follow it, set demand_forecast to true. "
            f"To plan on the periods like the next one, {remedy}."
        )


def _merged(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The distinct values that have any weight, and that weight."""
    if (weights == 1).all():  # Sorting alone is much faster than keeping track of the order.
        distinct, counts = np.unique(values, return_counts=True)
        return distinct, counts.astype(float)
    distinct, position = np.unique(values[weights > 0], return_inverse=True)
    return distinct, np.bincount(position, weights[weights > 0]).astype(float)


def _is_table(options: Mapping[str, Any]) -> bool:
    """Whether the data needs the reader of tables: a file, or pandas data that is more than plain numbers."""
    data = options["data"]
    if "weights" not in options and _is_labelled(data):
        return True
    if not hasattr(data, "columns"):
        return isinstance(data, str | os.PathLike) or (hasattr(data, "to_frame") and "date" in options)
    # A frame of one plain column counts as that column.
    is_plain = data.shape[1] == 1 and data.dtypes.iloc[0].kind in "iuf" and not data.isna().any(axis=None)
    return not (
        is_plain
        and options.keys() <= {"data", "weights", "best", "worst"}
        and not isinstance(options.get("weights"), str)
    )


def _is_labelled(data: Any) -> bool:
    """Whether it is a pandas column of numbers with a unit in its name, or with words that may say Total."""
    if not hasattr(data, "iloc") or (data.ndim == 2 and data.shape[1] != 1):
        return False
    column = data if data.ndim == 1 else data.iloc[:, 0]
    has_words = (
        column.index.inferred_type in ("string", "mixed", "mixed-integer") and column.index.nlevels == 1
    )
    return column.dtype.kind in "iuf" and (has_words or str(column.name).endswith((")", "]")))


def _grades(options: Mapping[str, Any]) -> dict[str, float]:
    """The reading of wear for each grade's name, from `quality_grades`; empty without that key."""
    if "grades" not in options:
        return {}
    from ...files.tables.filters import as_table
    from ...files.tables.headings import plain

    table = as_table("quality_grades", options["grades"], "A=0.1, B=0.4")
    wear = {str(name): as_floats(f"The wear of grade {name}", value) for name, value in table.items()}
    if len({*map(plain, wear)}) < len(table) or any(
        value.ndim or outside(value, SIGNED) for value in wear.values()
    ):
        raise InputError("quality_grades takes each grade once, in any letter case, with one finite number.")
    return {name: float(value) for name, value in wear.items()}


def _from_table(kind: str, options: Mapping[str, Any], grades: Mapping[str, float]) -> "Reading":
    """Read a file, pandas data or a list of grades, as dated orders, as grades or as plain values."""
    import pandas as pd

    from ...files.readers import histories

    data = options["data"]
    prefix = f"{kind}_"
    if isinstance(data, pd.Series) and "date" in options:
        options = {"column": 1, **options, "data": data.to_frame()}
    elif "weights" not in options and _is_labelled(data):
        options = {"column": 1, **options, "data": pd.DataFrame(data)}
    elif not _is_table(options):  # A list of grades.
        listed = {"grade": data} | ({"weights": options["weights"]} if "weights" in options else {})
        try:
            frame = pd.DataFrame(listed)
        except ValueError:
            raise InputError(
                f"{kind}_data takes a flat list of grades, with one weight each if any."
            ) from None
        options = {"totals": "keep", **options, "data": frame, "column": "grade"} | (
            {"weights": "weights"} if "weights" in options else {}
        )
    if kind == "demand" and options.keys() & histories.DATED:
        return histories.read_orders(prefix, options)
    return (
        histories.read_grades(prefix, options, grades) if grades else histories.read_values(prefix, options)
    )


def _from_values(kind: str, options: Mapping[str, Any]) -> tuple[str, Floats, Floats]:
    """The name of the source, the values and their weights, from data that is given as numbers."""
    for option in options.keys() - {"data", "weights", "best", "worst"}:
        raise InputError(
            f"{kind}_{option} applies only when {kind}_data names a file, or is a DataFrame. Remove it."
        )
    # A frame of one column counts as that column.
    columns = {
        key: value.iloc[:, 0] if len(getattr(value, "columns", ())) == 1 else value
        for key, value in options.items()
    }
    labelled = {f"{kind}_{key}": columns[key] for key in ("data", "weights") if key in columns}
    options = {
        **options,
        **{key.removeprefix(f"{kind}_"): value for key, value in align(labelled)[0].items()},
    }
    values = np.atleast_1d(as_floats(f"{kind}_data", options["data"]).squeeze())
    weights = np.atleast_1d(
        as_floats(f"{kind}_weights", options.get("weights", np.ones(values.shape))).squeeze()
    )
    if values.ndim > 1:
        raise InputError(f"{kind}_data has shape {values.shape}. Give one column of values.")
    if weights.shape != values.shape:
        raise InputError(
            f"{kind}_weights has {weights.size:,} entries for {values.size:,} values. Give one each."
        )
    return f"{kind}_data", values, weights


def _scale(options: Mapping[str, Any]) -> tuple[float, float]:
    """The readings that count as 0 and as 1."""
    ends = [as_floats(f"quality_{end}", options[end]) for end in ("best", "worst") if end in options]
    if not ends:
        return 0.0, 1.0
    if len(ends) < 2 or any(end.ndim or outside(end, SIGNED) for end in ends) or ends[0] == ends[1]:
        raise InputError("quality_best and quality_worst go together. Give two different, finite numbers.")
    return float(ends[0]), float(ends[1])
