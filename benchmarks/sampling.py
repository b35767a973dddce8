"""Our rules against scikit-learn's trees, which get the same ratios. Both are judged on other samples."""

import time
from itertools import combinations

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeClassifier

import remanatlas as ra
from remanatlas.analysis.rules.features import ALIKE

SAMPLES = 2**18
FIXED = dict(p="5:20:0.01", c="1:40:0.01", N="5:100:0.1", m="0.5:10:0.01", D="5:60:0.1")
CONDITIONS = {
    "grading": ["grading_value > 0.05 * profit", "profit > 300", *(f"scenario == {k}" for k in (1, 2, 3, 4))],
    "Table 2": [f"scenario == {k}" for k in (1, 3, 4, 5, 6, 7, 8)],
}


def study(name, seed):
    if name == "grading":
        return ra.Sweep.from_file(name, samples=SAMPLES, seed=seed).to_xarray("scenario,profit,grading_value")
    return ra.Sweep(**FIXED, samples=SAMPLES, seed=seed).to_xarray("scenario")


def as_table(cube):
    table = cube.to_dataframe()
    return table.assign(demand_sd=table.cv * table.demand_mean) if "cv" in table else table


def with_ratios(table):
    columns = dict(table.drop(columns=["scenario", "profit", "grading_value"], errors="ignore"))
    for kin in ALIKE:
        for first, second in combinations([name for name in kin if name in table], 2):
            if table[first].min() > 0:
                columns[f"{second} / {first}"] = table[second] / table[first]
    return pd.DataFrame(columns)


def overlap(caught, wanted):
    return (caught & wanted).sum() / (caught | wanted).sum()


def best_tree(seen, wanted, unseen, most_terms):
    """Of many trees, the leaves that overlap the wanted points most within so many terms."""
    best, caught = 0, np.zeros(len(unseen), bool)
    for weights in None, "balanced":
        for size in (dict(max_depth=3), *(dict(max_leaf_nodes=k) for k in (4, 6, 9, 14))):
            tree = DecisionTreeClassifier(class_weight=weights, random_state=0, **size).fit(seen, wanted)
            leaves, terms = tree.apply(seen), tree.tree_.compute_node_depths() - 1
            chosen = []
            for leaf in sorted(np.unique(leaves), key=lambda leaf: -wanted[leaves == leaf].mean()):
                if terms[[*chosen, leaf]].sum() <= most_terms:
                    chosen.append(leaf)
                    if (score := overlap(np.isin(leaves, chosen), wanted)) > best:
                        best, caught = score, np.isin(tree.apply(unseen), chosen)
    return caught


def main():
    print(f"\n{'Overlap of rules and truth':<48}terms   ours   a tree   one of 12 terms   our seconds")
    for name, conditions in CONDITIONS.items():
        cube, other = study(name, 0).compute(), as_table(study(name, 1))
        table = as_table(cube)[: 2**16]
        seen, unseen = with_ratios(table), with_ratios(other)
        for condition in conditions:
            start = time.perf_counter()
            rules = ra.rules(cube, condition).rule
            seconds, wanted = time.perf_counter() - start, other.eval(condition).values
            terms = sum(rule.count("<") + rule.count(">") for rule in rules)
            caught = [np.any([other.eval(rule) for rule in rules], axis=0)]
            caught += [best_tree(seen, table.eval(condition).values, unseen, most) for most in (terms, 12)]
            figures = "{:7.3f}{:9.3f}{:18.3f}".format(*(overlap(x, wanted) for x in caught))
            print(f"  {f'{name}: {condition}':<46}{terms:5}{figures}{seconds:14.1f}", flush=True)


if __name__ == "__main__":
    main()
