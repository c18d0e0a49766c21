"""How far a test's p-values are from the true ones (Santana 2009, chapter 6)."""

import numpy as np

from bootstudy.methods.influence import Estimate, mean
from bootstudy.methods.measure import Measure, MethodFacts, Successes


class PErrorRatio(Measure, names=("p_error_ratio",)):
    """The mean distance of the p-value from the true one, as a percentage of that at m = n."""

    needs = ("p_value", "p_value_full", "p_value_true")
    explained = True
    words = "p-value error ratio (%)"
    place = 3

    def estimate(self, s: Successes) -> Estimate:
        error_at_m = mean(np.abs(s["p_value"] - s["p_value_true"]))
        error_at_n = mean(np.abs(s["p_value_full"] - s["p_value_true"]))
        return (error_at_m / error_at_n).affine(100)

    def nominal(self, method: MethodFacts, truth: float | None) -> float:
        return 100.0
