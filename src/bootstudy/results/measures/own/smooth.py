"""A measure of one's own that is a smooth function of means. Its Monte Carlo standard error is the delta method's."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bootstudy.expressions.functions import BY_ROW
from bootstudy.expressions.rowwise import evaluate
from bootstudy.expressions.syntax import Tree, has_reduction
from bootstudy.methods.columns import TRUTH
from bootstudy.methods.influence import Estimate, function_of, mean, proportion, variance
from bootstudy.methods.measure import Successes
from bootstudy.numerics.arrays import Array
from bootstudy.results.measures.own.base import OwnMeasure, reductions_in, replaced

_MOMENTS: dict[str, Callable[[Array], Estimate]] = {
    "mean": mean,
    "var": variance,
    "sd": lambda values: variance(values).root(),
}
# The operations whose derivative follows from a tiny imaginary step, as `results/tally.py` takes it.
_DIFFERENTIABLE = {"+", "-", "*", "/", "^", "negative", "abs", "sqrt", "exp", "log", "ln", "log2", "log10"}
_ON_COMPLEX_NUMBERS = BY_ROW | {"abs": lambda x: np.where(x.real < 0, -x, x)}


def is_function_of_means(tree: Tree) -> bool:
    """Whether the tree is a differentiable function of means, SDs and variances that have no reduction inside."""
    if not isinstance(tree, tuple) or not has_reduction(tree):
        return True
    operation, *operands = tree
    if operation in _MOMENTS:
        return not has_reduction(operands[0])
    return operation in _DIFFERENTIABLE and all(map(is_function_of_means, operands))


class FunctionOfMeans(OwnMeasure):
    """Such as `100*mean(estimate - truth)/sd(estimate)`."""

    def estimate(self, s: Successes) -> Estimate:
        reductions = list(dict.fromkeys(reductions_in(self.formula.tree)))
        values = [self.values_of(reduction[1], s) for reduction in reductions]
        if self.is_proportion:
            return proportion(values[0])
        placeholders = {reduction: f"#{place}" for place, reduction in enumerate(reductions)}
        outer = replaced(self.formula.tree, placeholders)
        truth = np.reshape(s.truth, (1, -1))[:, :1]  # only one that all replications share stands outside a reduction

        def combine(*moments: Any) -> Any:
            columns = {
                name: np.reshape(moment, (1, -1)) for name, moment in zip(placeholders.values(), moments, strict=True)
            }
            return evaluate(outer, columns | {TRUTH: truth}, 1, _ON_COMPLEX_NUMBERS).reshape(np.shape(moments[0]))

        estimates = [_MOMENTS[str(reduction[0])](x) for reduction, x in zip(reductions, values, strict=True)]
        return function_of(combine, estimates)
