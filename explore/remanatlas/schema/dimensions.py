"""The dimensions along which a case is solved as one, and the features that do not go together."""

from typing import NamedTuple

from remanatlas_kernels.names import HOUR_KEYS, STOCK_KEYS

# Each member is a whole firm with a name. This gives the dimension for each key that lists members.
# A source is only a workshop: it shares a desk with the others, and each product may have several.
MEMBERS = {"sites": "site", "products": "product", "sources": "source", "states": "state"}
MOST_MEMBERS = 2000
SOURCE = "source"
MOST_SOURCES = 200
STATE = "state"
MOST_STATES = 1000
WEIGHT = "weight"  # Of a state. Within the engine, it is what tells states from other members.
MOST_UNCERTAIN = 4
# The states into which one distribution is cut, and several.
CELLS_OF_ONE = 512
CELLS_OF_SEVERAL = 4096
IS_QUADRATURE = "is quadrature"  # Within the engine, such states have this key.
MOST_VARIANTS = 14  # Each has its colour.
STUDY = "study"  # Its own name among its variants.
PERIOD = "period"
MOST_PERIODS = 2000
MOST_PRODUCT_PERIODS = 100_000
MOST_PERIODS_WITH_HOURS = 200  # If stock links them, since the search then grows with their cube.
SAMPLE = "sample"  # The dimension of a sampled study, along which nothing is linked.

# A feature is switched on by any of its keys.
FEATURES = {
    "periods": ("periods",),
    "sites": ("sites",),
    "products": ("products",),
    "sources": ("sources",),
    "states": ("states",),
    "uncertain": ("uncertain",),
    "stock": STOCK_KEYS,
    "hours": HOUR_KEYS,
    "a risk level": ("risk_level",),
    "a given quantity": ("given_offered",),
    "a yield": ("repair_yield",),
}


class Refusal(NamedTuple):
    feature: str
    others: tuple[str, ...]
    reason: str


# Any two features that are not listed here go together.
REFUSALS = (
    Refusal("products", ("sites",), "a model has one kind of member"),
    Refusal("sources", ("sites",), "a site has one workshop, so make each source a site of its own"),
    Refusal("sites", ("periods",), "only products are planned over periods"),
    Refusal(
        "a risk level",
        ("periods", "sites", "products", "stock", "hours"),
        "it is for one case, in one period",
    ),
    Refusal("stock", ("sites",), "only products keep stock"),
    Refusal("a given quantity", ("sites",), "that would leave nothing to share out"),
    Refusal("states", ("sites", "products", "uncertain"), "states are the members of one firm"),
    Refusal("uncertain", ("sites", "products"), "its outcomes are the states of one firm"),
    *(
        Refusal(chance, others, reason)
        for chance in ("states", "uncertain")
        for others, reason in (
            (("periods", "stock"), "chance in supply is planned for one period, with nothing kept"),
            (("sources",), "there is one offer, or one order, for all outcomes"),
            (("a risk level",), "the plan is for the mean profit over all outcomes"),
        )
    ),
)
