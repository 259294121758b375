"""How the road-bridge methods sort layers that did and did not liquefy in real earthquakes.

    python benchmarks/liquefaction_cases.py spt_liquefaction_cases.csv

The cases give N1,60, which is taken as the code's N1, and neither D50 nor plasticity: every layer
is taken as sand, and layers with more than 35 % fines are shown both ways.
"""

import sys

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from gridrisk.hazard.site.liquefaction import load, method_code, resistance


def safety_factors(cases: pd.DataFrame, method: str, inland: bool) -> np.ndarray:
    code = method_code(method)
    return np.array(
        [
            resistance(
                code,
                case.N1_60 * (case.sigma_prime + 70) / 170,
                0.25,
                float(case.fines_content),
                case.sigma_prime,
                inland,
            )
            / load(980.665 * case.a_max, case.depth, case.sigma, case.sigma_prime)
            for case in cases.itertuples()
        ]
    )


def scores(fl: np.ndarray, liquefied: np.ndarray) -> dict[str, float]:
    """Shares sorted rightly by FL < 1, and the chance that FL ranks a random pair rightly."""
    pairs = liquefied.sum() * (~liquefied).sum()
    return {
        "liquefied": liquefied.sum(),
        "not": (~liquefied).sum(),
        "liquefied, caught": (fl[liquefied] < 1).mean(),
        "not, cleared": (fl[~liquefied] >= 1).mean(),
        "right": ((fl < 1) == liquefied).mean(),
        "AUC": mannwhitneyu(fl[~liquefied], fl[liquefied]).statistic / pairs,
    }


def table(path: str) -> pd.DataFrame:
    cases = pd.read_csv(path)
    liquefied, sandy = (cases.liqified == "Yes").to_numpy(), (cases.fines_content <= 35).to_numpy()
    rows = {}
    for method in ("jra-1996", "jra-2017"):
        for motion in ("plate", "inland"):
            fl = safety_factors(cases, method, motion == "inland")
            rows["all assessed", method, motion] = scores(fl, liquefied)
            rows["fines > 35 % safe", method, motion] = scores(np.where(sandy, fl, 1e9), liquefied)
            rows["fines ≤ 35 % only", method, motion] = scores(fl[sandy], liquefied[sandy])
    return pd.DataFrame(rows).T.sort_index()


if __name__ == "__main__":
    print(table(sys.argv[1]).round(2).to_string())
