"""The tables and figures of Lechner and Reimann (2020), computed afresh."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..engine.plan import solve_keys
from ..spec.toml_specs import DATA
from ..sweep import Sweep
from .lines.charts import profile_figure
from .maps.strategy import draw_map

BASE = {"price": 10, "reman_cost": 5, "supply": 30, "effort_scale": 5}
UNIFORM = {"demand": "uniform", "demand_low": 0, "demand_high": 20}
TABLE_CASES: dict[int, dict[str, Any]] = {
    5: BASE | UNIFORM,
    6: BASE | UNIFORM,
    7: BASE | UNIFORM | {"reman_cost": 7, "effort_scale": 1, "demand_low": 5, "demand_high": 25},
}
PERCENTAGES = {"acquisition_percent": "acquisition_rate", "reman_percent": "reman_rate"}
# The printed last digit is sometimes off by one, and the percentages come from rounded quantities.
ALLOWED = {"scenario": 0, "effort": 1.1e-5, **dict.fromkeys(PERCENTAGES, 0.01)}
ALLOWED_OTHERWISE = 1.1e-3


def compare_table(number: int) -> pd.DataFrame:
    """One row for each printed figure, with the computed one and whether they agree."""
    printed = pd.read_csv(DATA / "paper" / f"table{number}.csv", index_col=0)
    plan = solve_keys(**TABLE_CASES[number] | {str(printed.index.name): printed.index})
    computed = {
        name: 100 * plan[PERCENTAGES[name]] if name in PERCENTAGES else plan[name] for name in printed
    }
    both = pd.DataFrame(
        {"printed": printed.stack(), "computed": pd.DataFrame(computed, printed.index).stack()}
    )
    both.index.names = [printed.index.name, "result"]
    allowed = [ALLOWED.get(result, ALLOWED_OTHERWISE) for _, result in both.index]
    return both.assign(agrees=(both["printed"] - both["computed"]).abs() <= allowed)


def format_table(table: pd.DataFrame) -> str:
    """A table from `compare_table` as text. Each cell is "computed (printed)", with ! if they disagree."""

    def cell(row: Any) -> str:
        digits = {"scenario": 0, "effort": 5}.get(row.Index[1], 3)
        return f"{row.computed:.{digits}f} ({row.printed:.{digits}f}){'' if row.agrees else ' !'}"

    cells = pd.Series([cell(row) for row in table.itertuples()], table.index).unstack(sort=False)
    return cells.rename_axis(columns=None).reset_index().to_string(index=False, line_width=110)


# The paper does not state the parameters of Figure 1. These show the scenarios that it describes.
def figure_1a() -> Any:
    plane = Sweep(price="0.05:20:0.05", supply="0.5:120:0.5", reman_cost=5, effort_scale=5, demand_size=20)
    return draw_map(plane.to_xarray(), "price", "supply").figure


def figure_1b() -> Any:
    plane = Sweep(reman_cost="0.1:40:0.1", supply="0.25:60:0.25", price=10, effort_scale=1, demand_size=20)
    return draw_map(plane.to_xarray(), "reman_cost", "supply").figure


def figure_2() -> Figure:
    line = Sweep(**BASE | UNIFORM | {"reman_cost": "1:20:0.05"})
    return profile_figure(line.to_xarray(), "reman_cost", {})[0]


FIGURES = {"figure1a": figure_1a, "figure1b": figure_1b, "figure2": figure_2}
