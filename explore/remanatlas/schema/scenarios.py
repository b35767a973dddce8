"""What each code of the scenario and of the routes means."""

from collections.abc import Sequence

from remanatlas_kernels.names import IDLE, INVALID, UNSOLVED

from .results import BEST_VARIANT

_FIXED_DEMAND = {
    1: "acquire all, remanufacture all, shortage",
    2: "acquire all, remanufacture all, demand met",
    3: "acquire all, remanufacture some, shortage",
    4: "acquire some, remanufacture all, shortage",
    5: "acquire some, remanufacture all, demand met",
    6: "acquire some, remanufacture some, shortage",
    7: "acquire some, remanufacture some, demand met",
    8: "acquire all, remanufacture some, demand met",
}
_RANDOM_DEMAND = {
    1: "acquire some, remanufacture some",
    2: "acquire some, remanufacture all",
    3: "acquire all, remanufacture some",
    4: "acquire all, remanufacture all",
}


def scenarios(demand: str) -> dict[int, str]:
    """What each scenario number means under a kind of demand."""
    numbered = _FIXED_DEMAND if demand == "fixed" else _RANDOM_DEMAND
    return {IDLE: "remanufacture nothing", **numbered, INVALID: "invalid", UNSOLVED: "unsolved"}


ROUTE_WORDS = ("remanufacture", "reuse", "refurbish", "scrap")  # By bit.


def meanings(variable: str, demand: str, variants: Sequence[str] = ()) -> dict[int, str]:
    """What each code of the scenario, of the routes or of the best among these `variants` means."""
    if variable == BEST_VARIANT:
        return dict(enumerate(variants)) | {INVALID: "invalid", UNSOLVED: "unsolved"}
    if variable == "scenario":
        return scenarios(demand)
    in_use = {code: [word for bit, word in enumerate(ROUTE_WORDS) if code >> bit & 1] for code in range(16)}
    routes = {code: ", ".join(words) or "no cores" for code, words in in_use.items()}
    return routes | {INVALID: "invalid", UNSOLVED: "unsolved"}
