"""Variants: what each earns beside the study."""

import math
from collections.abc import Iterator

from ...engine.variants import Variants
from ...grid.study import Study
from ...schema.dimensions import MEMBERS
from ...schema.numeric import rounded, show
from ...spec.problem import Problem
from ..labels import in_its_unit, in_words, objective_words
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
    note = " ".join(f"{label}: {changes}." for label, changes in about_variants(study))
    yield Table("The variants", rows, "prices", note)


def about_variants(study: Problem) -> list[tuple[str, str]]:
    """Each variant's label, and what it changes in the study."""
    shared = Study(study).describe(rounded)
    found = []
    for label, (variant, own) in zip(study.rivals[1:], study.variants.values(), strict=True):
        described = Study(variant).describe(rounded)
        changes = [
            in_words(variant, key, words)
            for key, words in described.items()
            if key in own or key not in shared
        ]
        changes += [
            f"no {in_words(study, key, '')}".strip() for key in shared if key in own and key not in described
        ]
        for key, kind in MEMBERS.items():
            if key in own and kind not in described:
                changes.append(f"{key} of its own" if variant.parts else f"no {key}")
        found.append((label, "; ".join(dict.fromkeys(changes)) or "the same keys"))
    return found


PROVIDER = Provider(lambda problem: problem.variants, tables=tables)
