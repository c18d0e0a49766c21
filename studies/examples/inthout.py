"""A random-effects meta-analysis of the estimates y, whose variances are v."""

import numpy as np


def pool(y, v, variance):
    """DerSimonian and Laird's estimates. The `variance` is theirs (DL), or Hartung and Knapp's (HKSJ)."""
    trials = len(y)
    weights = 1 / v
    heterogeneity = np.sum(weights * (y - np.average(y, weights=weights)) ** 2)
    tau2 = max(0, (heterogeneity - trials + 1) / (weights.sum() - np.sum(weights**2) / weights.sum()))

    weights = 1 / (v + tau2)
    estimate = np.average(y, weights=weights)
    if variance == "DL":
        effect = {"estimate": estimate, "se": weights.sum() ** -0.5}
    else:
        spread = np.average((y - estimate) ** 2, weights=weights)
        effect = {"estimate": estimate, "se": np.sqrt(spread / (trials - 1)), "df": trials - 1}
    return {"effect": effect, "tau2": {"estimate": tau2}}
