"""Which part of a study an atlas opens on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self

import xarray as xr

from remanatlas_kernels.names import OUTLETS

from ..analysis.cubes.points import Points
from ..analysis.cubes.provenance import is_category, is_sampled, keys_of, model_of, select_in, stated_problem
from ..analysis.cubes.sampled import centre, frame_of
from ..analysis.cubes.slices import axes_of, axis_name, cut, longest_axes, middle, pick
from ..analysis.rules.survey import parse_condition
from ..errors import InputError
from ..spec.problem import Problem

MOST_DEFINED = 8
MAPPED = ("profit", "effort", "offered", "grading_value")
MAPPED_IF_BROUGHT = ("regret", "tail_profit", "shadow_capacity")
MAPPED_IF_SHARED = dict(pooling_value="shipping_cost", shipped="shipping_cost", shadow_hours="workshop_hours")
MAPPED_WITH_CHANCE = ("foresight_value", "reman_all_chance")
MAPPED_WITH_STOCK = ("stock_value", "stock")


def strategy_in(cube: xr.Dataset) -> str:
    """The result that the strategy map shows: "routes" with outlets, since they tell more, or "scenario"."""
    return "routes" if {*OUTLETS} & {*keys_of(cube)} else "scenario"


@dataclass(frozen=True)
class View:
    """The axes that the maps span, and the point through which they and the profiles pass."""

    plane: list[str]  # One axis, if only one varies. For samples, blank where their ranking is to decide.
    point: dict[str, Any]
    variable: str = "profit"  # Whose drivers are shown.
    condition: str = ""

    @classmethod
    def choose(cls, cube: xr.Dataset, wishes: Mapping[str, Any]) -> Self:
        """The view that `wishes` asks for: a spec's [atlas] table and the flags.

        An axis of the plane that they leave open is the longest one left, or stays blank for samples.
        """
        variable = str(wishes.get("variable", "total_profit" if _has_states(cube) else "profit"))
        condition = wishes.get("condition", "")
        if is_category(cube, variable) or select_in(cube, [variable]) != (variable,):
            raise InputError(f"The atlas cannot explain {variable}. Choose one result, such as profit.")
        if condition:
            parse_condition(Points(cube), condition)
        axes = frame_of(cube)
        if not (varying := longest_axes(axes)):
            raise InputError(
                "An atlas needs a numeric axis with two values or more. Otherwise, use solve or sweep."
            )
        named = {which: axis_name(axes, wishes[which]) for which in ("x", "y") if which in wishes}
        spare = iter(name for name in varying if name not in named.values())
        plane = [*filter(None, (named.get(which) or next(spare, None) for which in ("x", "y")))]
        view = cls(plane, _point_of(cube, axes, wishes.get("at")), variable, condition)
        cut(cube, plane, view.beside(*plane), needs_scales=len(plane) == 1)  # This refuses an unfit plane.
        if not is_sampled(cube):
            return view
        return replace(view, plane=[name if name in named.values() else "" for name in plane])

    def completed(self, ranking: Iterable[str]) -> Self:
        """The view with each blank axis of its plane filled by the next unused name in `ranking`."""
        spare = (name for name in ranking if name not in self.plane)
        return replace(self, plane=[name or next(spare) for name in self.plane])

    def beside(self, *axes: str) -> dict[str, Any]:
        """The point's values on all axes but these."""
        return {name: value for name, value in self.point.items() if name not in axes}


def _has_states(cube: xr.Dataset) -> bool:
    problem = stated_problem(cube)
    return problem is not None and problem.has_states


def _point_of(cube: xr.Dataset, axes: xr.Dataset, at: Mapping[str, Any] | None) -> dict[str, Any]:
    """A value on every axis: as in `at`, or else in its middle. Among samples, at the nearest valid case."""
    held = pick(axes, at)
    given = {name: held[name].item() for name in axes_of(axes) if name not in held.dims}
    if model := is_sampled(cube) and model_of(cube):
        return {name: axes[name].values[[place]].tolist()[0] for name, place in centre(model, given).items()}
    return {name: given[name] if name in given else middle(axes, name) for name in axes_of(axes)}


def results_to_show(cube: xr.Dataset, view: View, problem: Problem) -> list[str]:
    """The results that get a map of their own. What is special about this model comes first."""
    names = [] if view.variable == "profit" else [view.variable]
    names += problem.choosing.bounds
    names += [name for name, key in MAPPED_IF_SHARED.items() if problem.has(key)]
    if problem.has_stock:
        names += MAPPED_WITH_STOCK
    if problem.has_chance:
        names += MAPPED_WITH_CHANCE
    if problem.members or problem.periods:
        names.append("total_profit")
    names += [name for name in MAPPED_IF_BROUGHT if name in select_in(cube, "all")]
    formulas = problem.formulas
    compared = [name for name in formulas.results if formulas.borrowed([name])]
    names += [*compared[:MOST_DEFINED], *MAPPED, *islice(formulas.outcomes, MOST_DEFINED)]
    return [*dict.fromkeys(names)]
