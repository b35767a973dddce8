"""Make the synthetic sales history and graded cores beside this script."""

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
