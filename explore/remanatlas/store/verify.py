"""Check every chunk of a cube, and mend what is damaged."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from remanatlas_kernels.machine.task import HUGE_PAGE, REUSED_BYTES
from remanatlas_kernels.names import UNSOLVED

from ..engine.audit.one_period import TOLERANCE
from ..engine.audit.problems import audit_problem
from ..errors import RunError
from .claim import claimed
from .cube import Cube
from .layout import Block
from .schedulers import check_workers, run_tasks
from .writer import fill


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


def verify(cube: Cube, workers: int | None) -> Findings:
    """Check the cube's metadata and every block, and gather what is wrong."""
    check_workers(workers)
    findings = Findings([f"{key}: missing or changed" for key in cube.changed_files()])
    if not cube.marked_complete:
        findings.faults.append("the cube is marked as unfinished")
    # The C library keeps freed memory up to the size of the largest piece so far. Without this one, every
    # block would be read into fresh pages, which takes a fifth of the time.
    np.empty(REUSED_BYTES - HUGE_PAGE, np.uint8)
    run_tasks(partial(_check_block, cube), range(cube.layout.blocks), findings.add, workers, "Verifying")
    findings.faults.sort()
    return findings


def repair(cube: Cube, findings: Findings, workers: int | None) -> None:
    """Write the metadata again, and solve the damaged and missing blocks."""
    with claimed(cube.folder, cube.layout) as claim:
        if Cube.open(cube.folder).attributes != cube.attributes:
            raise RunError(f"{cube.folder} changed while it was being verified. Verify it again.")
        fill(claim, cube.layout, findings.damaged_blocks, workers)


def _check_block(cube: Cube, number: int) -> Findings:
    """Check that a block's chunks can be read, hold the right samples, and give optimal plans."""
    layout = cube.layout
    block = cube.layout.block(number)
    findings = Findings()
    stored = {}
    for name in layout.columns:
        try:
            stored[name] = cube.read(name, block)
        except ValueError as error:
            findings.faults.append(f"{layout.key(name, block)}: {error}")
    part = layout.study.part(
        [k[inside] for k, inside in zip(layout.positions(block), layout.extent(block), strict=True)]
    )
    for name, values in layout.sampled_in(part).items():
        if not np.array_equal(stored.pop(name, values), values):
            findings.faults.append(f"{layout.key(name, block)}: other samples than the spec gives")
    if not findings.faults:
        findings.unsolved = int(np.count_nonzero(stored["scenario"] == UNSOLVED))
        findings.worst_gap, findings.errors = audit_problem(part, stored, layout.dtype)
        if findings.worst_gap > TOLERANCE[layout.dtype]:
            findings.faults.append(f"block {block}: not optimal, by a gap of {findings.worst_gap:.1e}")
    if findings.faults:
        findings.damaged_blocks.append(block)
    return findings
