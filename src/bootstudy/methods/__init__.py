"""Internal: intervals, standard errors, estimators, tests, model selection, and the rules that choose m."""

from bootstudy.methods import (
    bragging_rules,
    chung_lee,
    classical,
    double_bootstrap,
    estimators,
    intervals,
    model_schemes,
    selection,
    significance,
    significance_rules,
    size_rules,
    standard_errors,
    user,
)

__all__ = [  # importing registers their classes
    "bragging_rules",
    "chung_lee",
    "classical",
    "double_bootstrap",
    "estimators",
    "intervals",
    "model_schemes",
    "selection",
    "significance",
    "significance_rules",
    "size_rules",
    "standard_errors",
    "user",
]
