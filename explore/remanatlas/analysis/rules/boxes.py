"""Subgroup discovery: cover the wanted points with a few boxes of few sides, by local search.

A box is a conjunction of thresholds on features. For the union U of the boxes and the wanted points W,

    maximise   (J − J₀)/(1 − J₀) − Σ cost(side)      with   J = |U ∩ W| / |U ∪ W|

J is the Jaccard index, called the overlap here, and J₀ its value where U holds all points. Each side must pay
for itself, and so must each digit. Unlike a tree, the search goes back to move or drop any side.
docs/model/sensitivity.md describes it under "Rules".
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

SIDE_COST = 0.01  # As a share of the way from no rule to a perfect one.
STARTS, MOST_ROUNDS = 4, 4

Mask = NDArray[np.bool_]


class Side(NamedTuple):
    """One comparison in a box: a feature's code against a cut."""

    feature: int
    cut: int
    is_upper: bool  # Whether it keeps the codes up to the cut, or those beyond.


Box = list[Side]


class Cover:
    """The search for boxes. A mass is a weighted count of points, as a pair: the unwanted, and the wanted."""

    def __init__(self, codes: NDArray[Any], wanted: Mask, weights: Sequence[float], costs: Any) -> None:
        """`codes` has a row for each feature, and `weights` are those of an unwanted point and a wanted one.

        `costs` are by direction, feature and cut. The last code marks a missing value, on neither side of a
        cut.
        """
        self.codes = codes
        self.wanted = wanted
        self.weights = np.array(weights)
        self.costs = SIDE_COST + costs
        _, features, cuts = costs.shape
        starts = cuts * (np.arange(features) + features * wanted[:, None])
        self.bins = np.ascontiguousarray(codes.T + starts)  # So that one count serves every feature.
        # `goal` is the mass of all wanted points, and `base` the overlap of a box without sides.
        others, self.goal = self._mass(np.ones(wanted.size, bool))
        self.base = self.goal / (self.goal + others)

    def search(self, most_boxes: int, most_sides: int) -> list[Box]:
        """Add boxes while the objective rises. The box with most wanted points is returned first."""
        boxes: list[Box] = []
        while len(boxes) < most_boxes and (box := self._next_box(boxes, most_sides)):
            extended = self._polished([*boxes, box], range(len(boxes) + 1), most_sides)
            if boxes and self._worth(extended) <= self._worth(boxes):
                break
            boxes = extended
        return sorted(self._pruned(boxes), key=lambda box: -self._mass(self._inside(box))[1])

    def _next_box(self, boxes: list[Box], most_sides: int) -> Box:
        """The best box to add to these, from several starts; empty if no start is worth its cost."""
        starts = ([*boxes, box] for box in self._sprouts(~self._union(boxes), most_sides))
        tried = [self._polished(start, [len(boxes)], most_sides) for start in starts]
        return max(tried, key=self._worth)[-1] if tried else []

    def _pruned(self, boxes: list[Box]) -> list[Box]:
        """Drop each box without which the objective is no lower, the last first. One always stays."""
        for box in boxes[::-1]:
            rest = [other for other in boxes if other is not box]
            boxes = rest if rest and self._worth(rest) >= self._worth(boxes) else boxes
        return boxes

    def _sprouts(self, free: Mask, most_sides: int) -> list[Box]:
        """Up to STARTS new boxes, each grown greedily from its own feature on the uncovered points."""
        boxes = []
        partings = self._partings(free)
        for feature in np.argsort(-partings.max(axis=(0, 2)), kind="stable")[:STARTS]:
            box = [_best(np.where(np.arange(len(self.codes))[:, None] == feature, partings, -np.inf))]
            while len(box) < most_sides and (further := self._partings(free & self._inside(box))).max() > 0:
                box.append(_best(further))
            boxes += [box] if partings[int(box[0].is_upper), feature, box[0].cut] > 0 else []
        return boxes

    def _partings(self, points: Mask) -> Any:
        """How well each side separates these points, less its cost: by direction, feature and cut.

        The measure is Youden's index: the share of the wanted points that it keeps, less that of the others.
        """
        others, wanted = self._kept(points)
        mass = np.maximum(self._mass(points), 1e-300)  # An empty class must not divide by zero.
        return wanted / mass[1] - others / mass[0] - self.costs

    def _polished(self, boxes: list[Box], chosen: Sequence[int], most_sides: int) -> list[Box]:
        """Put the best side, or none, in each place of the chosen boxes, until nothing changes."""
        boxes = [[*box] for box in boxes]
        for _ in range(MOST_ROUNDS):
            before = [sorted(box) for box in boxes]
            for k in chosen:
                covered = self._union(boxes[:k] + boxes[k + 1 :])
                # Each side may be replaced. None stands for one more, where the box has room for it.
                for side in [*boxes[k], None] if len(boxes[k]) < most_sides else [*boxes[k]]:
                    rest = [other for other in boxes[k] if other != side]
                    boxes[k] = rest + self._next_side(covered, self._inside(rest) & ~covered, not rest)
            if before == [sorted(box) for box in boxes]:
                break
        return boxes

    def _next_side(self, covered: Mask, points: Mask, is_needed: bool) -> Box:
        """The best side to add to a box, as a list; empty if none pays, unless one `is_needed`.

        `covered` marks the points in the other boxes, and `points` those that only this box holds.
        """
        mass = self._mass(covered)
        others, wanted = self._kept(points)
        worths = self._overlap(mass[0] + others, mass[1] + wanted) - self.costs
        return (
            [_best(worths)] if is_needed or worths.max() > self._overlap(*mass + self._mass(points)) else []
        )

    def _kept(self, points: Mask) -> Any:
        """The mass of these points that each side keeps: by class, direction, feature and cut."""
        counts = np.bincount(self.bins[points].ravel(), minlength=self.costs.size)
        up_to = counts.reshape(self.costs.shape).cumsum(axis=2) * self.weights[:, None, None]
        # The last code is a missing value, so the mass that has a value ends at the last but one.
        return np.stack([up_to[..., -2:-1] - up_to, up_to], axis=1)

    def _worth(self, boxes: list[Box]) -> float:
        """The objective: the scaled overlap of the union of these boxes, less the costs of their sides."""
        costs = sum(self.costs[int(side.is_upper), side.feature, side.cut] for box in boxes for side in box)
        return self._overlap(*self._mass(self._union(boxes))) - costs

    def _overlap(self, others: Any, wanted: Any) -> Any:
        """The Jaccard index of a cover with these masses, scaled to 0 for no rule and 1 for a perfect one."""
        return (wanted / (self.goal + others) - self.base) / (1 - self.base)

    def _mass(self, points: Mask) -> Any:
        """The weighted counts of the unwanted and of the wanted among these points."""
        wanted = np.count_nonzero(points & self.wanted)
        return self.weights * (np.count_nonzero(points) - wanted, wanted)

    def _inside(self, box: Box) -> Mask:
        inside = np.ones(self.wanted.size, bool)
        for feature, cut, is_upper in box:
            codes = self.codes[feature]
            inside &= codes <= cut if is_upper else (codes > cut) & (codes < self.costs.shape[-1] - 1)
        return inside

    def _union(self, boxes: list[Box]) -> Mask:
        return np.logical_or.reduce([np.zeros(self.wanted.size, bool), *map(self._inside, boxes)])


def _best(worths: Any) -> Side:
    """The side with the greatest worth, in an array by direction, feature and cut."""
    is_upper, feature, cut = np.unravel_index(worths.argmax(), worths.shape)
    return Side(int(feature), int(cut), bool(is_upper))
