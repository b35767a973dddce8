"""Make the synthetic records beside this script."""

from pathlib import Path

import numpy as np
import pandas as pd

here, random = Path(__file__).parent, np.random.default_rng(2020)

weeks = pd.date_range("2024-01-01", periods=104, freq="7D")
asked = random.negative_binomial(20, 20 / (20 + 90), weeks.size)
pd.DataFrame({"week": weeks, "machines_asked_for": asked, "origin": "synthetic"}).to_csv(
    here / "sales.csv", index=False
)

hours, cores = np.unique(np.ceil(random.gamma(2.5, 1.0, 600) * 4) / 4, return_counts=True)
pd.DataFrame({"repair_hours": hours, "cores": cores, "origin": "synthetic"}).to_csv(
    here / "cores.csv", index=False
)

# The same kind of firm, as its own systems would list it.
days = pd.date_range("2025-01-01", "2025-12-31")
ordered = days.repeat(random.negative_binomial(6, 6 / (6 + 9), days.size))
orders = pd.DataFrame({"ordered_on": ordered.strftime("%d.%m.%Y")})
orders["product"] = random.choice(["washer", "dryer"], len(orders), p=[0.8, 0.2])
orders["machines"] = random.choice([1, 2, 6, -1], len(orders), p=[0.68, 0.17, 0.12, 0.03])
orders.assign(origin="synthetic").to_csv(here / "orders.csv", index=False)

grades = random.choice(list("ABCD"), 300, p=[0.2, 0.35, 0.3, 0.15])
pd.DataFrame({"core": range(1001, 1301), "grade": grades, "origin": "synthetic"}).to_csv(
    here / "grades.csv", index=False
)

offers = np.array([4, 4, 6, 6, 8, 10, 10, 12, 15, 15, 18, 18])
pd.DataFrame(
    {"offer": offers, "cores": random.binomial(160, np.sqrt(offers / 20)), "origin": "synthetic"}
).to_csv(here / "offers.csv", index=False)
