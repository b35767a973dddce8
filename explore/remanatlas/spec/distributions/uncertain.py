"""The distribution of a number that turns out only after the offer is set."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from remanatlas_kernels.names import SMALLEST

from ...errors import quietly
from ...schema.dimensions import CELLS_OF_ONE, CELLS_OF_SEVERAL
from ...schema.numeric import Floats
from ...schema.parameters import Domain
from ..formulas.syntax import Formula
from .spellings import Spelling
from .tabulating import by_keyword, family_of_data, refusing, shapes_of

NEGLIGIBLE = 1e-9  # The chance of leaving a parameter's range, as a normal distribution always may.
TAIL = 1e-13  # The values of a discrete distribution are listed up to this chance.
NARROW = 1e-15  # It stands for a spread of 0, which SciPy refuses.


@dataclass(frozen=True)
class Distribution(Formula):
    """One of SciPy's, whose arguments may be formulas. As a formula itself, it gives its mean."""

    family: Any = field(default=None, compare=False)
    arguments: Mapping[str, Any] = field(default_factory=dict, compare=False)
    factor: float = 1.0  # For a what-if: on every value that it takes.

    @classmethod
    def read(cls, name: str, text: str, known: Collection[str]) -> Self:
        owner = f"uncertain: {name}"
        with refusing(owner, text):
            family, written = by_keyword(owner, Spelling.read(owner, text))
            if written._replace(keywords={}).formulas or any(map(np.ndim, written.keywords.values())):
                raise ValueError("its arguments must be single numbers or formulas; define any axis")
            family = family or family_of_data(written)
        arguments = {
            key: Formula.parse(f"{owner}: the argument {key}", x, known) if isinstance(x, str) else x
            for key, x in written.keywords.items()
        }
        formulas = [x for x in arguments.values() if isinstance(x, Formula)]
        names = frozenset().union(*(formula.names for formula in formulas))
        options = frozenset().union(*(formula.options for formula in formulas))
        return cls(text, 0.0, names, options, True, family, arguments)

    def standard(self, values: Mapping[str, Any]) -> tuple[list[Floats], Floats, Floats]:
        """Its shapes in SciPy's order, its location and its scale, at these `values`."""
        found = {key: np.asarray(x(values) if callable(x) else x, float) for key, x in self.arguments.items()}
        shapes = [found[key] for key in shapes_of(self.family)]
        if self.family.name == "lognorm":
            shapes = [np.where(shapes[0] == 0, NARROW, shapes[0])]
        scale = found.get("scale", np.ones(()))
        loc = found.get("loc", np.zeros(()))
        return shapes, self.factor * loc, self.factor * np.where(scale >= 0, scale, np.nan)

    def __call__(self, values: Mapping[str, Any], overflow: Any = "ignore") -> Any:
        """It is NaN where the arguments are out of range, or there is no mean."""
        shapes, loc, scale = self.standard(values)
        with quietly(), np.errstate(all="ignore"):
            mean = loc + scale * self.family.mean(*shapes)
        return np.where(np.isfinite(mean), mean, np.nan)

    @cached_property
    def atoms(self) -> float:
        """How many values it takes. That is infinite unless it is discrete, with the same in every case."""
        if hasattr(self.family, "xk"):
            return len(self.family.xk)
        if self.family.name == "bernoulli":
            return 2
        shapes = [self.arguments[key] for key in shapes_of(self.family)]
        if not hasattr(self.family, "pmf") or any(map(callable, shapes)):
            return math.inf
        with quietly():
            return float(np.nan_to_num(np.ptp(self.family.ppf([TAIL, 1 - TAIL], *shapes)) + 1, nan=math.inf))

    def chance_outside(self, values: Mapping[str, Any], domain: Domain) -> Floats:
        shapes, loc, scale = self.standard(values)
        with quietly(), np.errstate(all="ignore"):
            is_open = domain.low == SMALLEST  # It stands for all above 0.
            low, high = ((end - loc) / scale for end in (0.0 if is_open else domain.low, domain.high))
            below = self.family.cdf(low if is_open else np.nextafter(low, -np.inf), *shapes)
            return np.where(scale > 0, below + self.family.sf(high, *shapes), 0.0)


def bundles_of(distributions: Mapping[str, Distribution]) -> list[tuple[list[str], int]]:
    """The names that share a run of cells, and its length. These runs are crossed with each other.

    A distribution with a few values has them for itself, as long as that leaves enough cells for the others.
    """
    rest = sorted(distributions, key=lambda name: (distributions[name].atoms, name))
    bundles: list[tuple[list[str], int]] = []
    cells = CELLS_OF_SEVERAL
    while rest:
        needed = (1, CELLS_OF_ONE // 4, CELLS_OF_ONE)[min(len(rest) - 1, 2)]
        if (atoms := distributions[rest[0]].atoms) * needed > cells:
            count = min(cells, CELLS_OF_ONE) if len(rest) == 1 else 2 ** int(math.log2(cells))
            return [*bundles, (rest, count)]
        bundles.append(([rest.pop(0)], int(atoms)))
        cells //= int(atoms)
    return bundles
