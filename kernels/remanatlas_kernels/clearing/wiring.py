"""Fill a Market from both halves."""

from collections.abc import Collection, Mapping
from typing import Any

from numpy.typing import ArrayLike, NDArray

from ..desk import wiring as desk
from ..machine.lanes import Path
from ..machine.stages import connect
from ..machine.task import under
from ..tables.choice import Choice
from ..workshop import wiring as workshop
from . import accounts, market

SHOP, DESK = ("market", "shop"), ("market", "desk")  # Where each solver's lanes have them.
RESULTS = ("market", "books", "made"), ("market", "books", "plan")


def inputs(parameters: Mapping[str, ArrayLike], choices: Mapping[str, Choice]) -> dict[Path, ArrayLike]:
    """The input arrays of both halves, each under its path in a solver's lanes."""
    of_desk = under(DESK, desk.inputs(parameters, choices["demand"]))
    return under(SHOP, workshop.inputs(parameters, choices)) | of_desk


def wire(lanes: NDArray[Any], given: Collection[str], choices: Mapping[str, Choice]) -> None:
    """Set the features and connect the stages of a Market. `given` names the parameters that are set."""
    workshop.wire(lanes["shop"], given, choices)
    desk.wire_to_order(lanes["desk"], given, choices["demand"])
    connect(lanes, open=market.open_market, read_curves=market.read_curves, settle=accounts.settle)


def follow(lanes: NDArray[Any], moving: Collection[Path], choices: Mapping[str, Choice]) -> list[Any]:
    """Prepare for the lines of a grid. Returns the fitted tables, to be kept while the lanes run.

    `moving` holds the paths of the inputs that change from one line to the next.
    """
    of_shop, of_desk = ([path[2:] for path in moving if path[:2] == half] for half in (SHOP, DESK))
    lanes["floor_moves"] = workshop.follow(lanes["shop"], of_shop) | desk.follow(lanes["desk"], of_desk)
    return [
        workshop.fit_table(lanes["shop"], choices["quality"]),
        desk.fit_table(lanes["desk"], choices["demand"]),
    ]
