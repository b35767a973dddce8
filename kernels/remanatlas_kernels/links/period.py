"""One period of one case, as every link sees it. A case's periods lie one after another."""

from ..machine.lanes import Record


class Terms(Record):
    case: int  # Its place in the feeds.
    opening: float  # Of the first period.
    top: float  # What a sale is worth: the price and the penalty.
    price: float
    salvage: float
    holding: float  # Infinite if nothing is kept.
    discount: float
    mean: float  # Of demand.
    least: float  # The range of quantities that may be made.
    most: float


class Flows(Record):
    """Means over demand."""

    stock: float
    offered: float
    sales: float
    salvaged: float
    carried: float
    value: float  # Of one more unit in hand.
    is_solved: float
