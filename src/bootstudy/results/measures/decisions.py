"""Measures of tests and of model selection."""

from statistics import NormalDist
from typing import Any, Self

from bootstudy.methods.influence import Estimate, proportion
from bootstudy.methods.measure import Measure, Measured, Successes


class RejectionRate(Measure, names=("rejection_rate",)):
    """The share of tests that reject: the size if the null value is true, and otherwise the power."""

    needs = ("rejected",)
    is_proportion = True
    place = 2

    def estimate(self, s: Successes) -> Estimate:
        return proportion(s["rejected"] == 1)

    def has_truth_in_outcomes(self, method: Measured) -> bool:
        return method.kind == "test" and method.tests_truth and "null_value" not in method.options

    def normal_move(self, method: Measured, bias: float, step: float) -> float:
        normal = NormalDist()
        signs = {"right": [1], "left": [-1], "both": [1, -1]}[method.side]
        critical = normal.inv_cdf(1 - (1 - method.level) / len(signs))
        return sum(normal.cdf(sign * (bias - step) - critical) - normal.cdf(sign * bias - critical) for sign in signs)

    def nominal(self, method: Measured, truth: float | None) -> float | None:
        null_value = method.options.get("null_value")
        is_null = method.tests_truth if null_value is None else null_value == truth
        is_null = is_null if method.null_holds is None else method.null_holds
        return round(1 - method.level, 12) if is_null else None


class Selected(Measure, names=("selected_<model>",)):
    """The share of samples in which the model is selected."""

    needs = ("selected",)
    is_proportion = True
    place = 2
    model: str = "<model>"
    position: int = 0

    @classmethod
    def claim(cls, name: str) -> dict[str, Any] | None:
        return {"model": name.removeprefix("selected_")} if name.startswith("selected_") else None

    @classmethod
    def for_method(cls, method: Measured) -> list[Self]:
        models = method.models if super().for_method(method) else []
        return [cls(model=model, position=position) for position, model in enumerate(models)]

    @property
    def name(self) -> str:
        return f"selected_{self.model}"

    def estimate(self, s: Successes) -> Estimate:
        return proportion(s["selected"] == self.position)
