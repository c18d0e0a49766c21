"""Whether two populations are one distribution."""

import math
from typing import Any

import numpy as np

from bootstudy.errors import NotKnown
from bootstudy.samples.population import Population

_MAX_ATOMS = 3000
_COMPARED_QUANTILES = (0.47, 0.23, 0.79, 0.09, 0.93, 0.011, 0.991, 0.0001, 0.9999)


def are_alike(first: Population, second: Population, tie_width: float) -> bool:
    """Whether two populations are one distribution, however each was written. False if that cannot be told."""
    if _without_null_rescaling(first.definition()) == _without_null_rescaling(second.definition()):
        return True
    if first.is_black_box or second.is_black_box or first.discrete != second.discrete:
        return False
    try:
        with np.errstate(all="ignore"):
            if first.discrete:
                return _have_same_atoms(first, second, tie_width)
            return _have_same_shape(first, second)
    except NotKnown:
        return False


def _have_same_atoms(first: Population, second: Population, tie_width: float) -> bool:
    """Whether two discrete populations have the same values and probabilities. False if they have very many values."""
    cumulative = 0.0
    for _ in range(_MAX_ATOMS):
        x, y = first.quantile(cumulative + 1e-10), second.quantile(cumulative + 1e-10)
        cumulative = first.cdf(x)
        if abs(x - y) > tie_width or not _agree(cumulative, second.cdf(y)):
            return False
        if cumulative > 1 - 1e-9:
            return True
    return False


def _have_same_shape(first: Population, second: Population) -> bool:
    """Continuous distributions that agree in nine quantiles, their mean and their variance are taken to be one."""
    for p in _COMPARED_QUANTILES:
        x, y = first.quantile(p), second.quantile(p)
        if not (_agree(x, y) and _agree(first.cdf(x), second.cdf(y))):
            return False
    return _agree(first.expectation(), second.expectation()) and _agree(first.moment(2), second.moment(2))


def _agree(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-12) or (math.isnan(a) and math.isnan(b))


def _without_null_rescaling(definition: Any) -> Any:
    """The definition without any `shift: 0` or `times: 1`.

    A definition leaves out defaults, so those show only as a wrapper without options.
    """
    if isinstance(definition, list):
        return [_without_null_rescaling(part) for part in definition]
    if not isinstance(definition, dict):
        return definition
    if definition.get("name") == "rescaled" and definition.keys() == {"name", "of"}:
        return _without_null_rescaling(definition["of"])
    return {key: _without_null_rescaling(part) for key, part in definition.items()}
