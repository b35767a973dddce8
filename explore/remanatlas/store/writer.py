"""Write a cube, or carry on with one, so that it is sound at every moment."""

import logging
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from remanatlas_kernels.names import UNSOLVED

from ..engine.solving import solve
from ..errors import InputError, RunError, listing
from ..files.outputs import is_litter
from ..schema.dimensions import MEMBERS
from ..schema.keys import COMPARING_KEYS
from ..schema.parameters import PARAMETERS
from ..schema.results import RESULTS
from .claim import LOCK, TICKET, Claim, claimed
from .codecs import encode, is_whole
from .cube import Cube, LostSpec, was_ours
from .folders import TRUSTED_SECONDS, Folder, RemoteFolder, erase, is_partial
from .layout import ROOT, Block, Layout
from .schedulers import check_workers, run_tasks

log = logging.getLogger(__name__)

BEST_COMPRESSION = 250  # Even constant chunks shrink no further under LZ4.
SAMPLED_BLOCKS = 5


def write_cube(
    folder: Folder,
    layout: Layout,
    *,
    overwrite: bool,
    any_chunks: bool,
    workers: int | None,
    before: Callable[[], None] = lambda: None,
) -> None:
    """Solve a study into a folder: begin a cube, resume it, or with `overwrite` replace it.

    With `any_chunks`, a cube that is already begun keeps its own block shape.

    `before` runs just ahead of the replacement of a cube, once nothing can refuse it any more.
    """
    check_workers(workers)
    _check_names(folder, layout)
    old = _ours_or_nothing(folder, overwrite)
    if old and not (overwrite or old.discarded):
        _refuse_difference(old, layout, any_chunks)
        layout = old.layout
    if old and _continues(old, layout, overwrite):
        done = old.done()
        torn = _torn_blocks(old, done, workers)
        missing = int((~done).sum()) + len(torn)
        if old.marked_complete and not missing and not old.changed_files():
            log.info("%s is already finished; there is nothing to solve.", folder)
            return
    else:
        torn = []
        missing = layout.blocks
    _refuse_if_too_large(folder, layout, missing)
    with claimed(folder, layout) as claim:
        old = _ours_or_nothing(folder, overwrite)  # Another run may have come before the claim.
        if old and not (overwrite or old.discarded):
            _refuse_difference(old, layout, any_chunks=False)
        if not (old and _continues(old, layout, overwrite)) and (old or folder.stamp(f"scenario/{ROOT}")):
            # The old cube goes only once the workers have shown that they can make the new one.
            run_tasks(partial(_rehearse, claim, layout), [0], lambda _: None, workers, "Trying the workers")
            before()
            _clear(folder, old)
        fill(claim, layout, torn, workers)


def _check_names(folder: Folder, layout: Layout) -> None:
    """Refuse on a Windows disk, and warn of elsewhere, an array whose folder would have a device's name."""
    if devices := [name for name in layout.arrays if re.fullmatch(r"(?i)aux|con|nul|prn|(com|lpt)\d", name)]:
        fault = f"Windows cannot have a folder called {listing(devices)}"
        if sys.platform == "win32" and not isinstance(folder, RemoteFolder):
            raise InputError(f"{fault}, so it cannot store this cube. Choose another name in define.")
        log.warning("%s, so this cube cannot be copied there. Choose another name in define.", fault)


def _continues(old: Cube, layout: Layout, overwrite: bool) -> bool:
    """Whether this run keeps the blocks of the `old` cube.

    An overwrite that was cut short carries on, so that the same command always resumes.
    """
    is_same_and_unfinished = not old.marked_complete and all(
        old.attributes.get(k) == v for k, v in layout.attributes.items()
    )
    return not old.discarded and (is_same_and_unfinished or not overwrite)


def _torn_blocks(cube: Cube, done: Any, workers: int | None) -> list[Block]:
    """The blocks among those `done` that have a chunk with a wrong checksum.

    Chunks are not synced, so after a power cut any of them may be short.
    """
    torn: list[Block] = []
    check = partial(_if_torn, cube.folder, cube.layout)
    run_tasks(check, np.flatnonzero(done), torn.extend, workers, "Checking the finished blocks")
    return torn


def _if_torn(folder: Folder, layout: Layout, number: int) -> list[Block]:
    """A list of just this block if any of its chunks fails its checksum, and otherwise an empty one."""
    block = layout.block(number)
    return [] if all(is_whole(folder.read(layout.key(name, block))) for name in layout.columns) else [block]


def fill(claim: Claim, layout: Layout, damaged: Iterable[Block], workers: int | None) -> None:
    """Solve the blocks of a claimed cube that are missing or `damaged`, and mark it complete."""
    folder = claim.folder
    started = time.perf_counter()
    for key, data in {ROOT: layout.root_file(complete=False), **layout.fixed_files()}.items():
        folder.write(key, data, sync=True)
    for block in damaged:
        erase(folder, layout.key("scenario", block))
    missing = np.flatnonzero(~Cube(folder, layout, {}).done())
    if len(missing) < layout.blocks:
        log.info("Resuming %s: %s of %s blocks are left.", folder, f"{len(missing):,}", f"{layout.blocks:,}")
    solved = unsolved = 0

    def report(counts: tuple[int, int]) -> None:
        nonlocal solved, unsolved
        solved, unsolved = solved + counts[0], unsolved + counts[1]
        claim.renew()

    try:
        write = partial(_write_block, claim, layout)
        run_tasks(write, missing, report, workers, "Solving", done=layout.blocks - len(missing))
    except OSError as error:
        raise RunError(
            f"Writing {folder} failed: {error}. The finished blocks are kept; "
            "remove the cause and run the same again to resume."
        ) from error
    claim.confirm()
    for key in [key for key, _ in folder.files() if is_partial(key)]:  # Left by a killed run or worker.
        folder.remove(key)
    folder.write(ROOT, layout.root_file(complete=True), sync=True)
    log.info("Solved %s points into %s in %.1f s.", f"{solved:,}", folder, time.perf_counter() - started)
    if unsolved:
        log.warning("%s points could not be solved. They have scenario 255 and NaN results.", f"{unsolved:,}")


def _rehearse(claim: Claim, layout: Layout, _: int) -> None:
    """Show that a worker can see the cube and solve the study's corners. Nothing is written."""
    claim.confirm()
    layout.as_stored(solve(layout.study.corners(), layout.variables))


def _write_block(claim: Claim, layout: Layout, number: int) -> tuple[int, int]:
    """Solve a block and write its chunks. Returns the number of points, and of unsolved ones."""
    block = layout.block(number)
    answers = layout.solve(block)
    claim.confirm()
    for name in reversed(layout.columns):  # The scenario goes last: it marks the block as done.
        claim.folder.write(layout.key(name, block), *encode(answers[name], layout.compression))
    scenario = answers["scenario"][layout.extent(block)]
    return scenario.size, int(np.count_nonzero(scenario == UNSOLVED))


def _ours_or_nothing(folder: Folder, overwrite: bool) -> Cube | None:
    """The cube in the folder, or None if a new one may begin there. Other people's files are refused."""
    try:
        cube = Cube.find(folder)
    except LostSpec:
        if was_ours(folder) and (overwrite or not any(folder.files("scenario/c"))):
            return None
        raise
    if not cube and any(key not in (LOCK, TICKET) and not is_partial(key) for key in _contents(folder)):
        if was_ours(folder) and {*_contents(folder)} <= {LOCK, TICKET, ROOT}:
            return None  # A run was cut off within its first file.
        raise InputError(
            f"{folder} exists and is not a remanatlas cube, so it is never replaced. Choose another path."
        )
    return cube


def _contents(folder: Folder) -> Iterator[str]:
    """The keys of the folder's files, without those that a file manager or git leaves, as .DS_Store."""
    return (key for key, _ in folder.files() if not is_litter(key.rpartition("/")[2]))


def _refuse_difference(old: Cube, new: Layout, any_chunks: bool) -> None:
    """Refuse to resume a cube of another sweep, and name the first few differences."""

    def facts(layout: Layout) -> dict[str, Any]:
        storage = (
            layout.storage
            | {"variables": sorted(layout.variables), "sequence": None}
            | ({"chunks": None} if any_chunks else {})
        )
        spec = layout.study.spec
        keys = {key: x for key, x in spec.items() if key != "define"}
        defined = {
            f"the defined {name}" if name in keys else name: x for name, x in spec.get("define", {}).items()
        }
        return keys | defined | {"order of the axes": list(layout.study.axes)} | storage

    def words(layout: Layout, key: str) -> str:
        value = layout.study.describe().get(
            key.replace("_weights", "_data"), facts(layout).get(key, "not given")
        )
        is_table = isinstance(value, dict) and key in (*MEMBERS, "periods", *COMPARING_KEYS)
        return listing(value) if isinstance(value, list) or is_table else str(value)

    there, here = facts(old.layout), facts(new)
    if keys := [key for key in there | here if there.get(key) != here.get(key)]:
        pairs = ((key, words(old.layout, key), words(new, key)) for key in keys[:3])
        changes = (
            f"{key} is {old_words} there and {new_words} here"
            if old_words != new_words
            else f"{key} has other values"
            for key, old_words, new_words in pairs
        )
        raise InputError(
            f"{old.folder} holds a different sweep: {'; '.join(changes)}. "
            "Choose another path, or replace it with --overwrite (overwrite=True)."
        )


def _refuse_if_too_large(folder: Folder, layout: Layout, blocks: int) -> None:
    """Refuse to write so many `blocks` if they would not fit on the disk.

    Where that depends on the compression, a few blocks are solved to estimate it.
    """
    point_bytes = sum(np.dtype(layout.dtype_of(name)).itemsize for name in layout.variables) + 8 * len(
        layout.study.sampled
    )
    raw_bytes = blocks * int(np.prod(layout.chunks)) * point_bytes
    free_bytes = folder.free_bytes()
    if raw_bytes < free_bytes:
        return
    if raw_bytes / BEST_COMPRESSION < free_bytes:
        sample = np.random.default_rng(0).integers(layout.blocks, size=SAMPLED_BLOCKS)
        arrays = (values for k in sample for values in layout.solve(layout.block(k)).values())
        sample_bytes = sum(len(encode(values, layout.compression)[0]) for values in arrays)
        if blocks * sample_bytes / SAMPLED_BLOCKS < free_bytes:
            return
    raise InputError(
        f"The grid has {layout.study.size:,} points, {raw_bytes / 1e9:,.1f} GB before compression, "
        f"and will not fit in the {free_bytes / 1e9:,.1f} GB free for {folder}. "
        "Use fewer points or variables, float32, or another disk."
    )


def _clear(folder: Folder, old: Cube | None) -> None:
    """Remove a cube's arrays and nothing else. The scenario's chunks, which mark blocks as done, go first."""
    if old:
        folder.write(ROOT, old.layout.root_file(complete=False, discarded=True), sync=True)
        time.sleep(TRUSTED_SECONDS if isinstance(folder, RemoteFolder) else 0)
    for key in "scenario/c", *(old.layout.arrays if old else (*RESULTS, *PARAMETERS)):
        if key != "scenario":  # It holds the claim.
            erase(folder, key)
