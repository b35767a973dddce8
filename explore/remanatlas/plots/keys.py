"""The colour and the words for each scenario, and for each set of routes."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, Self

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from remanatlas_kernels.names import IDLE, INVALID, UNSOLVED

from ..analysis.cubes.provenance import stated_problem
from ..schema.results import BEST_VARIANT
from ..schema.scenarios import meanings
from .captions import as_text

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
_VARIANTS = [*(_FIXED_DEMAND[k] for k in (4, 6, 3, 1, 2, 5, 7, 8)), *(_ROUTES[k] for k in range(2, 16, 2))]
_GREYS = ("#E4E4E4", "#8C8C8C", "#B8B8B8")
_HATCHES = ("", "///", "...", "\\\\\\", "xxx", "---", "|||", "oo")
_OTHERS = {IDLE: "#BBBBBB", INVALID: "#F2F2F2", UNSOLVED: "#555555"}


@dataclass(frozen=True)
class Key:
    """The colours and labels of the codes of `variable`, a category, under a family of demand."""

    variable: str
    demand: str
    greyscale: bool = False
    rivals: tuple[str, ...] = ()  # The study and its variants.

    @classmethod
    def of(cls, cube: xr.Dataset, variable: str = "scenario", greyscale: bool = False) -> Self:
        problem = stated_problem(cube) if variable == BEST_VARIANT else None
        return cls(
            variable,
            str(cube.attrs.get("demand", "fixed" if "demand_size" in cube.coords else "uniform")),
            greyscale,
            tuple(problem.rivals if problem else ()),
        )

    @property
    def colours(self) -> dict[int, str]:
        if self.variable == BEST_VARIANT:
            own = [_GREYS[k % len(_GREYS)] if self.greyscale else _VARIANTS[k] for k in self._places]
            return _OTHERS | dict(enumerate(own))
        if self.greyscale:
            return (
                {code: _GREYS[k % len(_GREYS)] for code, k in self._places.items()}
                | _OTHERS
                | {IDLE: "#FFFFFF"}
            )
        scenarios = _FIXED_DEMAND if self.demand == "fixed" else _RANDOM_DEMAND
        return (scenarios if self.variable == "scenario" else _ROUTES) | _OTHERS

    @property
    def _places(self) -> dict[int, int]:
        """Each code's position in the cycles of greys and hatchings."""
        if self.variable == BEST_VARIANT:
            return {code: code for code in range(len(self.rivals))}
        codes = range(1, 9) if self.variable == "scenario" else [*range(1, 16, 2), *range(2, 16, 2)]
        return {code: k for k, code in enumerate(codes)}

    def pattern(self, code: int) -> dict[str, Any]:
        """The hatching options for a code's patch. Without colour, each has its own grey and hatching."""
        if code == INVALID:
            return {"hatch": "///", "edgecolor": "#CCCCCC"}
        hatch = (
            _HATCHES[self._places[code] % len(_HATCHES)] if self.greyscale and code in self._places else ""
        )
        return {"hatch": hatch, "edgecolor": "#444444", "hatch_linewidth": 0.4} if hatch else {}

    @property
    def meanings(self) -> dict[int, str]:
        return meanings(self.variable, self.demand, self.rivals)

    def label(self, code: int) -> str:
        return self.meanings[code] if code >= INVALID else f"{code}: {self.meanings[code]}"

    def badges(self, codes: Iterable[int], wrap: bool = True) -> list[Artist]:
        """Legend entries as discs, for a heat map, which shows the scenarios' numbers and not their areas."""
        disc: dict[str, Any] = dict(linestyle="", marker="o", markersize=7, markeredgecolor="#999999")
        colours = dict.fromkeys(self.colours, "white") if self.greyscale else self.colours
        return [
            Line2D([], [], color=colours[code], label=self._wrapped(code, wrap), **disc) for code in codes
        ]

    def _wrapped(self, code: int, wrap: bool) -> str:
        label = as_text(self.label(code))
        return label.replace(", ", ",\n    ", 1) if wrap and len(label) > 24 else label

    def handles(self, present: Iterable[int], lines: Collection[int] = (), wrap: bool = True) -> list[Artist]:
        """Legend entries: a patch for each code, or a line for those in `lines`, which have no area."""
        handles: list[Artist] = []
        for code in present:
            label = self._wrapped(code, wrap)
            colour = self.colours[code]
            if code in lines:
                handles.append(
                    Line2D([], [], color="black" if self.greyscale else colour, linewidth=3.2, label=label)
                )
            else:
                pattern: dict[str, Any] = {"edgecolor": "#999999"} | self.pattern(code)
                handles.append(Patch(facecolor=colour, linewidth=0.5, label=label, **pattern))
        return handles
