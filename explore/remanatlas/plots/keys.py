"""The colour and the words for each scenario, and for each set of routes."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Self

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from remanatlas_kernels.names import IDLE, INVALID, UNSOLVED

from ..model.results import meanings

# Paul Tol's muted scheme, which stays distinct under colour blindness.
_FIXED_DEMAND = dict(
    enumerate(["#44AA99", "#332288", "#CC6677", "#88CCEE", "#117733", "#DDCC77", "#AA4499", "#882255"], 1)
)
# Each scenario of random demand has the colour of the fixed-demand scenario with the same decisions.
_RANDOM_DEMAND = {1: _FIXED_DEMAND[6], 2: _FIXED_DEMAND[4], 3: _FIXED_DEMAND[3], 4: _FIXED_DEMAND[1]}
# Routes without remanufacturing have his pale colours.
_ROUTES = {code: _FIXED_DEMAND[k] for code, k in zip(range(1, 16, 2), (4, 1, 2, 5, 6, 3, 8, 7), strict=True)}
_ROUTES |= dict(
    zip(
        range(2, 16, 2),
        ["#CCEEFF", "#BBCCEE", "#CCDDAA", "#DDDDDD", "#FFCCCC", "#EEEEBB", "#EEDDEE"],
        strict=True,
    )
)
_OTHERS = {IDLE: "#BBBBBB", INVALID: "#F2F2F2", UNSOLVED: "#555555"}


@dataclass(frozen=True)
class Key:
    variable: str
    demand: str

    @classmethod
    def of(cls, cube: xr.Dataset, variable: str = "scenario") -> Self:
        return cls(
            variable, str(cube.attrs.get("demand", "fixed" if "demand_size" in cube.coords else "uniform"))
        )

    @property
    def colours(self) -> dict[int, str]:
        scenarios = _FIXED_DEMAND if self.demand == "fixed" else _RANDOM_DEMAND
        return (scenarios if self.variable == "scenario" else _ROUTES) | _OTHERS

    @property
    def meanings(self) -> dict[int, str]:
        return meanings(self.variable, self.demand)

    def label(self, code: int) -> str:
        return self.meanings[code] if code >= INVALID else f"{code}: {self.meanings[code]}"

    def handles(self, present: Iterable[int], lines: Collection[int] = (), wrap: bool = True) -> list[Artist]:
        """For a legend. The codes in `lines` have no area."""
        handles: list[Artist] = []
        for code in present:
            label, colour = self.label(code), self.colours[code]
            label = label.replace(", ", ",\n    ", 1) if wrap and len(label) > 24 else label
            if code in lines:
                handles.append(Line2D([], [], color=colour, linewidth=3.2, label=label))
            else:
                hatch = "///" if code == INVALID else None
                handles.append(
                    Patch(facecolor=colour, edgecolor="#999999", linewidth=0.5, hatch=hatch, label=label)
                )
        return handles
