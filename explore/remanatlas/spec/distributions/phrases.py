"""Distributions and curves in words, for titles and legends."""

import re
from collections.abc import Sequence
from contextlib import suppress

from ...errors import InputError
from ...schema.numeric import show
from .spellings import Spelling
from .tabulating import by_keyword

NOUNS = dict(demand="demand", quality="wear", acquisition="acquisition")
NAMES = dict(
    poisson="Poisson",
    beta="Beta",
    kumaraswamy="Kumaraswamy",
    sqrt="square-root",
    empirical="recorded",
    weibull_min="Weibull",
    norm="normal",
    lognorm="lognormal",
    rv_histogram="histogram",
    rv_discrete="discrete",
)


def option_words(kind: str, option: str) -> str:
    """An option in words, with any arguments in brackets.

    >>> option_words("demand", "weibull_min(2, scale=13.54)"), option_words("demand", "nbinom(5, 0.3)")
    ('Weibull (shape 2, scale 13.54)', 'negative binomial (n 5, p 0.3)')
    """
    # The label of a user's own distribution ends in a digest of its table.
    if tabulated := re.fullmatch(r"(.*) #[0-9a-f]{8}", option):
        return re.sub(r"(?<=\d)\.0\b", "", tabulated[1]).replace("=", " ").replace("(", " (")
    with suppress(InputError, ValueError, TypeError):
        if "(" in option:
            return _named(kind, Spelling.read(kind, option))
    return NAMES.get(option, option)


def labels_in_words(name: str, labels: Sequence[str]) -> list[str]:
    """The labels of an axis of options or members in words. Any that would coincide keep their labels."""
    words = [option_words(name, str(label)) if name in NOUNS else str(label) for label in labels]
    return [x if words.count(x) == 1 else str(label) for x, label in zip(words, labels, strict=True)]


def family_words(kind: str, option: str) -> str:
    """An option in words, with the noun of its kind.

    >>> family_words("quality", "beta(2, 5)"), family_words("demand", "poisson")
    ('Beta wear (a 2, b 5)', 'Poisson demand')
    """
    name, bracket, arguments = option_words(kind, option).partition(" (")
    return f"{name} {NOUNS[kind]}{bracket}{arguments}"


def _named(kind: str, written: Spelling) -> str:
    """A SciPy spelling in words: the distribution's common name, and its arguments in brackets."""
    family, written = by_keyword(kind, written)
    # SciPy opens each description with the distribution's name.
    described = re.match(r"\s*An? (.+?)(?: continuous| discrete)? random variable", family.__doc__ or "")
    name = NAMES.get(written.name) or (described[1] if described else written.name.replace("_", " "))
    words = {"loc": "location"} | ({family.shapes: "shape"} if hasattr(family, "pdf") else {})
    arguments = ", ".join(
        f"{words.get(key, key)} {x if isinstance(x, str) else show(x, 4) if isinstance(x, float) else '…'}"
        for key, x in written.keywords.items()
    )
    return f"{name} ({arguments})" if arguments else name
