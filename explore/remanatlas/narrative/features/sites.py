"""Sites that may trade through a hub."""

from collections.abc import Iterator

import numpy as np

from ...errors import listing
from ..story import Provider, Story


def sentences(story: Story) -> Iterator[str]:
    shipped = story.plan.shipped
    if not story.problem.has("shipping_cost"):
        yield "No site has a shipping cost, so none trades."
    elif not shipped.any():
        yield "Shipping does not pay."
    else:
        names = np.array([*story.problem.members])
        senders = listing(names[shipped > 0].tolist(), 5)
        takers = listing(names[shipped < 0].tolist(), 5)
        yield f"Ship {story.say.count(np.abs(shipped).sum() / 2)} units from {senders} to {takers}."
        yield f"Trading gains {story.say.money(story.first.pooling_value)}."


PROVIDER = Provider(lambda problem: problem.member_kind == "site", sentences)
