"""Variants: what each earns beside the study."""

import math
from collections.abc import Iterator

from ...engine.variants import Variants
from ...schema.numeric import show
from ..labels import in_its_unit, objective_words
from ..story import Provider, Rows, Story, Table
from ..voice import capitalised


def tables(story: Story) -> Iterator[Table]:
    study = story.both.given
    say = story.say
    heights, is_best = Variants(study.first).standings()
    amount = say if study.choosing.aim else say.amount
    models = [study, *(variant for variant, _ in study.variants.values())]
    rows: Rows = [("Variant", in_its_unit(study, "Result", say), "Against the study", "Judged by")]
    for label, model, height, wins in zip(study.rivals, models, heights, is_best, strict=True):
        words = capitalised(objective_words(model)) + (", of the given plan" if model.has_given_plan else "")
        gain = float(show(height, 10)) - float(show(heights[0], 10))
        figures = (
            (amount(height), f"{'+' if gain > 0 else ''}{amount(gain)}")
            if math.isfinite(height)
            else ("no plan", "")
        )
        rows.append((f"{label} (highest)" if wins else label, *figures, words))
    yield Table("The variants", rows, "prices")


PROVIDER = Provider(lambda problem: problem.variants, tables=tables)
