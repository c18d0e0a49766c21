"""Whether two populations are one distribution."""

import math
from typing import Any

import numpy as np

from bootstudy.errors import NotKnown
from bootstudy.samples.population import Population


def are_alike(first: Population, second: Population, tie_width: float) -> bool:
    """Whether two populations are one distribution, however each was written. False if that cannot be told."""
    if _without_idle_rescaling(first.definition()) == _without_idle_rescaling(second.definition()):
        return True
    if first.is_black_box or second.is_black_box or first.discrete != second.discrete:
        return False
    try:
        with np.errstate(all="ignore"):
            return _have_same_atoms(first, second, tie_width) if first.discrete else _have_same_shape(first, second)
    except NotKnown:
        return False


def _have_same_atoms(first: Population, second: Population, tie_width: float) -> bool:
    """Every value is compared, with its probability, if there are not very many."""
    below = 0.0
    for _ in range(3000):
        x, y = first.quantile(below + 1e-10), second.quantile(below + 1e-10)
        below = first.cdf(x)
        if abs(x - y) > tie_width or not _agree(below, second.cdf(y)):
            return False
        if below > 1 - 1e-9:
            return True
    return False


def _have_same_shape(first: Population, second: Population) -> bool:
    """Continuous distributions that agree in nine quantiles, their mean and their variance are taken to be one."""
    for p in (0.47, 0.23, 0.79, 0.09, 0.93, 0.011, 0.991, 0.0001, 0.9999):
        x, y = first.quantile(p), second.quantile(p)
        if not (_agree(x, y) and _agree(first.cdf(x), second.cdf(y))):
            return False
    return _agree(first.expectation(), second.expectation()) and _agree(first.moment(2), second.moment(2))


def _agree(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-12) or (math.isnan(a) and math.isnan(b))


def _without_idle_rescaling(definition: Any) -> Any:
    """A definition leaves out defaults, so `shift: 0` and `times: 1` show only as a wrapper without options."""
    if isinstance(definition, list):
        return [_without_idle_rescaling(part) for part in definition]
    if not isinstance(definition, dict):
        return definition
    if definition.get("name") == "rescaled" and definition.keys() == {"name", "of"}:
        return _without_idle_rescaling(definition["of"])
    return {key: _without_idle_rescaling(part) for key, part in definition.items()}
