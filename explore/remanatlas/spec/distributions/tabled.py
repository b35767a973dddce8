"""A researcher's own distributions. They have no name in SciPy, so each is kept as its table."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np

from .spellings import Spelling
from .tabulating import (
    MOST_ATOMS,
    Atoms,
    as_choice,
    atoms_of,
    check_support,
    check_wear,
    refusing,
    table_of_family,
)

LONGEST_NAME = 48


class Tabled(str):
    """An option's label, which carries its table. It ends in a digest, so equal labels have equal tables."""

    kind: str
    name: str
    table: Any

    @classmethod
    def of(cls, kind: str, distribution: Any) -> Self:
        """Tabulate a subclass of rv_continuous or rv_discrete, or one of SciPy's new-style objects."""
        family = getattr(distribution, "dist", distribution)
        with refusing(kind, name := type(family).__name__):
            if hasattr(distribution, "ccdf"):
                words = " ".join(str(distribution).split())
                name = words if len(words) <= LONGEST_NAME else name
                return cls._labelled(kind, name, _table_of_variable(kind, distribution))
            if not hasattr(family, "freeze"):
                raise ValueError("it is no distribution of one number")
            given = getattr(distribution, "args", ()), getattr(distribution, "kwds", {})
            name = str(Spelling(name, *given)).removesuffix("()")
            return cls._labelled(kind, name, table_of_family(kind, family, *given))

    @classmethod
    def from_record(cls, kind: str, record: Mapping[str, Any]) -> Self:
        """Rebuild the label and its table from a stored `record`, and check that it is a distribution."""
        from remanatlas_kernels.tables.tabulation import Cells, is_sound

        with refusing(kind, "{...}"):
            form: Any = Atoms if "values" in record else Cells
            if record.keys() != {"name", *form._fields}:
                raise ValueError(f"a table has the keys name, {', '.join(form._fields)}")
            numbers = {
                key: np.array(np.inf if x is None else x, float) for key, x in record.items() if key != "name"
            }
            table = form(**{key: x if x.ndim else x.item() for key, x in numbers.items()})
            if form is Cells:
                table = table._replace(density=np.reshape(table.density, (np.size(table.edges) - 1, -1)))
            if not (_lists_atoms(table) if form is Atoms else np.ndim(table.edges) and is_sound(table)):
                raise ValueError("its table is no distribution")
        return cls._labelled(kind, str(record["name"]), table)

    @classmethod
    def _labelled(cls, kind: str, name: str, table: Any) -> Self:
        digest = hashlib.sha256(b"".join(np.asarray(part, "<f8").tobytes() for part in table)).hexdigest()
        label = cls(f"{name[:LONGEST_NAME]} #{digest[:8]}")
        label.kind = kind
        label.name = name[:LONGEST_NAME]
        label.table = table
        return label

    @property
    def record(self) -> dict[str, Any]:
        """The name and the table as plain data for a spec. None stands for infinity, which JSON lacks."""
        parts = {key: np.asarray(x, float).tolist() for key, x in self.table._asdict().items()}
        return {"name": self.name} | {key: None if x == np.inf else x for key, x in parts.items()}

    @cached_property
    def choice(self) -> Any:
        """The distribution in the form that the kernels take."""
        return as_choice(self.kind, self.table)


def _lists_atoms(atoms: Atoms) -> bool:
    """Whether these are valid atoms: finite, rising values from 0 up, each with a positive weight."""
    values, weights = np.asarray(atoms.values), np.asarray(atoms.weights)
    if not (values.ndim == 1 and values.shape == weights.shape and 0 < values.size <= MOST_ATOMS + 2):
        return False
    is_finite = np.isfinite([values, weights]).all() and atoms.exact_to >= 0
    return bool(is_finite and values[0] >= 0 and (np.diff(values) > 0).all() and (weights > 0).all())


def _table_of_variable(kind: str, variable: Any) -> Any:
    """Tabulate one of SciPy's new-style random variables, as Atoms or Cells."""
    from remanatlas_kernels.tables.tabulation import Standard, fit_cells

    def landmarks(shares: Any) -> Any:  # A mixture's own quantiles could pass over a narrow, rare part.
        return np.concatenate([part.icdf(shares) for part in getattr(variable, "components", [variable])])

    check_support(kind, support := variable.support())
    check_wear(kind, support[0])
    if any(base.__name__ == "DiscreteDistribution" for base in type(variable).__mro__):
        return atoms_of(support, variable.pmf, variable.mean(), 0.0)
    has_own_cdf = all(map(_has_own_cdf, getattr(variable, "components", [variable])))
    standard = Standard(support, variable.pdf, variable.cdf, variable.ccdf, landmarks, has_own_cdf)
    return fit_cells(standard, 0.0, 1.0)


def _has_own_cdf(variable: Any) -> bool:
    """Whether it has a formula for its distribution function. Otherwise SciPy integrates the density."""
    for function in variable.cdf, variable.ccdf, variable.logcdf, variable.logccdf:
        with suppress(NotImplementedError):
            function(
                np.clip(1.0, *np.nextafter(variable.support(), variable.support()[::-1])), method="formula"
            )
            return True
    return False
