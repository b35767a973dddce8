"""Check every chunk of a cube, and mend what is damaged."""

from dataclasses import dataclass, field
from functools import partial, reduce
from itertools import product
from typing import Any

import numpy as np
from tqdm import tqdm

from remanatlas_kernels.names import CATEGORIES, INVALID, UNSOLVED

from ..engine.audit.one_period import TOLERANCE
from ..engine.plain import Answers, ResolvedCase
from ..engine.together import CoupledCases
from ..errors import RunError
from ..spec.formulas.definitions import Formulas
from ..spec.problem import Problem
from .blocks import read_block
from .claim import claimed
from .cube import Cube
from .layout import Block
from .schedulers import check_workers, run_tasks
from .writer import fill

NUDGE = 1e-3  # Of a chosen value, as a share of its bounds' width.


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    damaged_blocks: list[Block] = field(default_factory=list)
    worst_gap: float = 0.0
    # With stock and random demand: the worst of each error that the stated accuracy allows.
    errors: dict[str, float] = field(default_factory=dict)
    unsolved: int = 0

    def add(self, other: "Findings") -> None:
        self.faults += other.faults
        self.damaged_blocks += other.damaged_blocks
        self.worst_gap = max(self.worst_gap, other.worst_gap)
        for name, error in other.errors.items():
            self.errors[name] = max(self.errors.get(name, 0.0), error)
        self.unsolved += other.unsolved


def verify(cube: Cube, workers: int | None, progress: bool) -> Findings:
    check_workers(workers)
    findings = Findings([f"{key}: missing or changed" for key in cube.changed_files()])
    if not cube.marked_complete:
        findings.faults.append("the cube is marked as unfinished")
    with tqdm(desc="Verifying", total=cube.layout.blocks, unit=" blocks", disable=not progress) as bar:

        def report(found: Findings) -> None:
            findings.add(found)
            bar.update()

        run_tasks(partial(_check_block, cube), range(cube.layout.blocks), report, workers)
    findings.faults.sort()
    return findings


def repair(cube: Cube, findings: Findings, workers: int | None, progress: bool) -> None:
    with claimed(cube.folder, cube.layout) as claim:
        if Cube.open(cube.folder).attributes != cube.attributes:
            raise RunError(f"{cube.folder} changed while it was being verified. Verify it again.")
        fill(claim, cube.layout, findings.damaged_blocks, workers, progress)


def _check_block(cube: Cube, number: int) -> Findings:
    layout, block = cube.layout, cube.layout.block(number)
    found, stored = Findings(), {}
    for name in layout.columns:
        try:
            stored[name] = read_block(cube, name, block)
        except ValueError as error:
            found.faults.append(f"{layout.key(name, block)}: {error}")
    part = layout.study.part(
        [k[inside] for k, inside in zip(layout.positions(block), layout.extent(block), strict=True)]
    )
    for name, values in layout.sampled_in(part).items():
        if not np.array_equal(stored.pop(name, values), values):
            found.faults.append(f"{layout.key(name, block)}: other samples than the spec gives")
    if not found.faults:
        found.unsolved = int(np.count_nonzero(stored["scenario"] == UNSOLVED))
        found.worst_gap, found.errors = _worst_gap_and_errors(part, stored, layout.dtype)
        if found.worst_gap > TOLERANCE[layout.dtype]:
            found.faults.append(f"block {block}: not optimal, by a gap of {found.worst_gap:.1e}")
    if found.faults:
        found.damaged_blocks.append(block)
    return found


def _worst_gap_and_errors(problem: Problem, stored: Answers, dtype: str) -> tuple[float, dict[str, float]]:
    decided, lost = _check_choice(problem, stored) if problem.choosing.bounds else (problem, 0.0)
    found = decided.by_option(partial(_audit, decided.formulas, dtype), stored)
    gap = max(lost, float(found.pop("gap").max()))
    return gap, {name: float(np.nanmax(x)) for name, x in found.items() if not np.isnan(x).all()}


def _check_choice(problem: Problem, stored: Answers) -> tuple[Problem, float]:
    """The model at the stored values, and the most that a new search or a nudge gains on them."""
    bounds, again = problem.choosing.bounds, problem.decided()
    first: Any = (..., 0) if problem.linked else ...
    values = {
        name: problem.shared(name, np.where(np.isnan(stored[name]), again.numbers[name], stored[name])).clip(
            *ends
        )
        for name, ends in bounds.items()
    }
    cases = problem.at({name: x[first] if x.ndim else x for name, x in problem.estimates.items()})
    rivals = [{name: again.numbers[name][first] for name in bounds}]
    for (name, (low, high)), step in product(bounds.items(), (-NUDGE, NUDGE)):
        rivals.append(values | {name: np.clip(values[name] + step * (high - low), low, high)})
    own = cases.at(values)
    height = own.objective()
    size = np.abs(own.first.solve(["revenue"])["revenue"]) * problem.count
    gain = reduce(np.fmax, (cases.at(other).objective() - np.fmax(height, -np.inf) for other in rivals))
    lost = np.nan_to_num(gain / np.nan_to_num(np.abs(height) + size + 1e-30)) - 2e-4 * problem.is_discretised
    decided = problem.at({name: x[..., None] if problem.linked else x for name, x in values.items()})
    return decided, float(lost.max())


def _audit(formulas: Formulas, dtype: str, plain: ResolvedCase | CoupledCases, stored: Answers) -> Answers:
    scenario, invalid, valid = stored["scenario"], plain.contradictions(), plain.with_stand_ins()
    results = formulas.names.results
    defined = [name for name in stored if name not in results]
    found = valid.audit({name: stored[name] for name in stored if name in results}, dtype)
    gap = found["gap"]
    if defined:  # The solver proposes what they are made of, which must pass the same check.
        parts = valid.solve([name for name in results if name in formulas.behind(defined)])
        gap = np.maximum(gap, valid.audit(parts)["gap"] if parts.keys() != {"scenario"} else 0)
        for name in defined:
            gap = np.maximum(gap, _formula_gap(formulas, name, plain, parts, stored[name]))
    if invalid.any() or scenario.max() == UNSOLVED:
        code, withheld = np.where(invalid, INVALID, UNSOLVED), np.ones(scenario.shape, bool)
        for name, values in stored.items():
            withheld &= values == code if name in CATEGORIES else np.isnan(values)
        gap = np.where(withheld, 0.0, np.where(invalid, np.inf, gap))
    return found | {"gap": gap}


def _formula_gap(
    formulas: Formulas, name: str, plain: ResolvedCase | CoupledCases, parts: Answers, stored: Any
) -> Any:
    """Relative to the value, and to what the last digits of each result in it can do."""
    value, step = plain.evaluate([name], parts)[name], 1e-6
    size, miss = np.abs(value) + 1e-30, np.abs(stored - value)
    for part in parts.keys() & formulas.behind([name]) - {*CATEGORIES}:
        for factor in 1 - step, 1 + step:
            moved = plain.evaluate([name], parts | {part: parts[part] * factor})[name]
            size = size + np.nan_to_num(np.abs(moved - value)) / (2 * step)
            # At a jump, the last digits may have put it on the other side.
            barely = plain.evaluate([name], parts | {part: parts[part] * factor**step})[name]
            miss = np.fmin(miss, np.abs(stored - barely))
    return np.where(np.isnan(value) & np.isnan(stored), 0, np.nan_to_num(miss / size, nan=np.inf))
