"""Cover the wanted points with a few boxes of few sides.

The aim is the overlap of the boxes with the wanted points: those in both, over those in either. Each side
must pay for itself, and so must each digit. Unlike a tree, the search goes back to move or drop any side.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

SIDE_COST = 0.01  # As a share of the way from no rule to a perfect one.
STARTS, MOST_ROUNDS = 4, 4

Mask = NDArray[np.bool_]


class Side(NamedTuple):
    feature: int
    cut: int
    is_upper: bool  # Whether it keeps the codes up to the cut, or those beyond.


Box = list[Side]


class Cover:
    def __init__(self, codes: NDArray[Any], wanted: Mask, weights: Sequence[float], costs: Any) -> None:
        """`codes` has a row for each feature. `weights` are those of another point and of a wanted one.

        `costs` are by direction, feature and cut. The last code is no value, and lies on neither side.
        """
        self.codes = codes
        self.wanted = wanted
        self.weights = np.array(weights)
        self.costs = SIDE_COST + costs
        _, features, cuts = costs.shape
        starts = cuts * (np.arange(features) + features * wanted[:, None])
        self.bins = np.ascontiguousarray(codes.T + starts)  # So that one count serves every feature.
        others, self.goal = self._mass(np.ones(wanted.size, bool))
        self.base = self.goal / (self.goal + others)

    def search(self, most_boxes: int, most_sides: int) -> list[Box]:
        boxes: list[Box] = []
        while len(boxes) < most_boxes and (box := self._next_box(boxes, most_sides)):
            more = self._polished([*boxes, box], range(len(boxes) + 1), most_sides)
            if boxes and self._worth(more) <= self._worth(boxes):
                break
            boxes = more
        return sorted(self._pruned(boxes), key=lambda box: -self._mass(self._inside(box))[1])

    def _next_box(self, boxes: list[Box], most_sides: int) -> Box:
        starts = ([*boxes, box] for box in self._sprouts(~self._union(boxes), most_sides))
        tried = [self._polished(start, [len(boxes)], most_sides) for start in starts]
        return max(tried, key=self._worth)[-1] if tried else []

    def _pruned(self, boxes: list[Box]) -> list[Box]:
        for box in boxes[::-1]:
            rest = [other for other in boxes if other is not box]
            boxes = rest if rest and self._worth(rest) >= self._worth(boxes) else boxes
        return boxes

    def _sprouts(self, free: Mask, most_sides: int) -> list[Box]:
        """New boxes, each grown from another feature, by the sides that best part the free points."""
        boxes = []
        partings = self._partings(free)
        for feature in np.argsort(-partings.max(axis=(0, 2)), kind="stable")[:STARTS]:
            box = [_best(np.where(np.arange(len(self.codes))[:, None] == feature, partings, -np.inf))]
            while len(box) < most_sides and (further := self._partings(free & self._inside(box))).max() > 0:
                box.append(_best(further))
            boxes += [box] if partings[int(box[0].is_upper), feature, box[0].cut] > 0 else []
        return boxes

    def _partings(self, points: Mask) -> Any:
        others, wanted = self._kept(points)
        mass = np.maximum(self._mass(points), 1e-300)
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
        return np.stack([up_to[..., -2:-1] - up_to, up_to], axis=1)

    def _worth(self, boxes: list[Box]) -> float:
        costs = sum(self.costs[int(side.is_upper), side.feature, side.cut] for box in boxes for side in box)
        return self._overlap(*self._mass(self._union(boxes))) - costs

    def _overlap(self, others: Any, wanted: Any) -> Any:
        return (wanted / (self.goal + others) - self.base) / (1 - self.base)

    def _mass(self, points: Mask) -> Any:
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
    is_upper, feature, cut = np.unravel_index(worths.argmax(), worths.shape)
    return Side(int(feature), int(cut), bool(is_upper))
