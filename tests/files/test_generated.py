"""Every kind of table, with titles, notes, totals, units and notation drawn at random, perhaps on its side.

The answer is the clean one, or a refusal. REMANATLAS_ROUNDS=20 draws twenty times as many. All is synthetic.
"""

import csv
import io
import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from remanatlas.cases import solve_table
from remanatlas.engine.resolving import ResolvedCase
from remanatlas.files.readers.offers import read_offers
from remanatlas.spec.parsing import parse_problem
from support import CORE, FIXED

SEEDS = range(100 * int(os.environ.get("REMANATLAS_ROUNDS", 1)))
TITLES = ["Plan 2026", "Exported 12.01.2026 by ERP", "Absatzplanung, Werk Nord", "CONFIDENTIAL"]
FOOTERS = ["Prices in EUR", "(12 rows affected)", "Source: ERP", "* provisional", "Stand: Januar 2026"]
GROUPS = [("NORTH", "SOUTH"), ("First part:", "Second part:"), ("Group one", "Group two")]
TOTALS = [
    "Total",
    "Grand Total",
    "All",
    "Total général",
    "Summe",
    "Итого",
    "合計",
    "Yhteensä",
    "Cyfanswm",
    "",
]
TOWNS = ["Leeds", "York", "Bath", "Kent", "Hull", "Ely", "Derby", "Luton", "Poole", "Ripon", "Truro", "Wells"]
MONTH_FORMS = ["%F", "%d.%m.%Y", "%m/%d/%Y", "%b-%y", "%y-%b", "%B %Y", "%Y-%m", "%b"]
DAY_FORMS = ["%F", "%d.%m.%Y", "%d-%b-%Y"]
MULTIPLES = {"000s": 1000, "k": 1000, "in thousands": 1000, "pcs": 1, "units": 1}


@dataclass
class Clean:
    """Its first column labels the rows, its second is a count, and its third, if any, is money."""

    headings: list
    labels: list
    counts: list
    money: list = field(default_factory=list)


def clean_table(kind, random):
    size = int(random.integers(6, 13))
    counts, money = random.integers(11, 400, size).tolist(), (random.integers(200, 900, size) / 4).tolist()
    months = pd.date_range("2026-07-01", periods=size, freq="MS").strftime(str(random.choice(MONTH_FORMS)))
    days = pd.date_range("2025-01-13", periods=size).strftime(str(random.choice(DAY_FORMS)))
    return {
        "members": Clean(["site", "supply", "price"], TOWNS[:size], counts, money),
        "cases": Clean(["case", "supply", "price"], TOWNS[:size], counts, money),
        "periods": Clean(["month", "demand_size", "price"], [*months], counts, money),
        "history": Clean(["month", "sold"], [*months], counts),
        "orders": Clean(["date", "sold"], [*days], counts),
        "grades": Clean(["grade", "cores"], [*"ABCDEFGHIJKL"[:size]], counts),
        "offers": Clean(["month", "cores", "offer"], [*months], counts, money),
    }[kind]


def as_read(kind, path, clean):
    """What the product makes of the file, and what it should."""
    rows = sorted(zip(clean.counts, clean.money or clean.counts, strict=True))
    if kind == "members":
        problem = parse_problem(FIXED | dict(sites=path))
        found = {
            name: [float(x.problem.numbers[key]) for key in ("supply", "price")]
            for name, x in problem.members.items()
        }
        return [found.pop(name) for name in clean.labels] + [*found.values()], [
            *zip(clean.counts, clean.money, strict=True)
        ]
    if kind == "cases":  # A row too many is one more case, which is in plain sight and harms no other.
        plans = solve_table(path, FIXED, "acquired,acquisition_rate", {}).set_index("case").loc[clean.labels]
        return plans.acquired / plans.acquisition_rate, clean.counts
    if kind == "periods":
        numbers = ResolvedCase.of(parse_problem(CORE | dict(periods=path))).numbers
        return [numbers["demand_size"], numbers["price"]], [clean.counts, clean.money]
    if kind == "offers":
        found = read_offers(path, {})
        return sorted(zip(found.acquired, found.offers, strict=True)), rows
    if kind == "grades":
        wear = {name: k / 20 for k, name in enumerate(clean.labels)}
        keys = dict(
            quality="empirical", quality_data=path, quality_grades=wear, quality_weights=clean.headings[1]
        )
        weights = parse_problem(FIXED | keys).samples["quality"].weights
        return weights / weights.sum(), np.divide(clean.counts, sum(clean.counts))
    keys = (
        dict(demand_date="date", demand_period="day", demand_column=clean.headings[1])
        if kind == "orders"
        else {}
    )
    samples = parse_problem(CORE | dict(demand="empirical", demand_data=path) | keys).samples["demand"]
    return np.repeat(samples.values, samples.weights.astype(int)), sorted(clean.counts)


def with_totals(rows, random):
    def total(name, parts):
        return [name, sum(row[1] for row in parts), *[None] * (len(rows[0]) - 2)]

    name, half, way = random.choice(TOTALS), len(rows) // 2, random.integers(8)
    groups = GROUPS[random.integers(len(GROUPS))]
    if way == 0:
        return [total(name, rows), *rows]
    if way == 1:
        north, south = (
            total(f"{group} {name}", part)
            for group, part in zip(groups, (rows[:half], rows[half:]), strict=True)
        )
        return [*rows[:half], north, *rows[half:], south, total(name, rows)]
    if way == 2:
        rest = [None] * (len(rows[0]) - 1)
        return [[groups[0], *rest], *rows[:half], [groups[1], *rest], *rows[half:]]
    return [*rows, total(name, rows)] if way < 5 else rows


def messy_file(kind, clean, random):
    def maybe(chance):
        return random.random() < chance

    factor = 1
    if maybe(0.3):
        unit = random.choice([*MULTIPLES])
        clean.headings[1], factor = f"{clean.headings[1]} ({unit})", MULTIPLES[unit]
    columns = [clean.labels, [count / factor for count in clean.counts], *[clean.money] * bool(clean.money)]
    rows = [[*row] for row in zip(*columns, strict=True)]
    if maybe(0.15):
        rows = rows[::-1]
    rows = [[*clean.headings], *with_totals(rows, random)]
    if maybe(0.2):
        rows = [[*row[1:], row[0]] for row in rows]
    elif maybe(0.25):
        rows = [[*column] for column in zip(*rows, strict=True)]
    elif maybe(0.15):
        rows = [[None if k == 0 else k - 1, *row] for k, row in enumerate(rows)]
    rows = [[random.choice(TITLES)], []] * maybe(0.3) + rows + [[random.choice(FOOTERS)]] * maybe(0.3)
    if maybe(0.2):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save("f.xlsx")
        return Path("f.xlsx")
    delimiter, text = str(random.choice([*",;\t"])), io.StringIO()
    money = random.choice(["{:.2f}", "€{:.2f}", " ${:.2f} ", "{:.2f} EUR"])

    def written(cell):
        if not isinstance(cell, float):
            return cell
        number = (
            money.format(cell) if cell in clean.money and cell % 1 else f"{cell:.4f}".removesuffix(".0000")
        )
        return number.replace(".", ",") if delimiter == ";" else number

    csv.writer(text, delimiter=delimiter).writerows([*map(written, row)] for row in rows)
    Path("f.csv").write_text(text.getvalue(), random.choice(["utf-8", "utf-8-sig", "utf-16"]), newline="")
    return Path("f.csv")


@pytest.mark.parametrize("kind", ["members", "cases", "periods", "history", "orders", "grades", "offers"])
def test_the_answer_is_the_clean_one_or_a_refusal(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refusals, wrong = [], []
    for seed in SEEDS:
        random = np.random.default_rng([seed, *kind.encode()])
        clean = clean_table(kind, random)
        path = messy_file(kind, clean, random)
        try:
            found, expected = as_read(kind, path, clean)
        except ValueError as error:
            refusals.append(f"{seed}: {error}")
            continue
        if np.shape(found) != np.shape(expected) or not np.allclose(found, expected, rtol=1e-9):
            wrong.append(seed)
    assert wrong == []
    # Subtotals, and periods that run backwards, are meant to be refused.
    assert len(refusals) < 0.35 * len(SEEDS), refusals
