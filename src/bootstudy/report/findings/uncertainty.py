"""The joint Monte Carlo error of summarised numbers, and of anything that is computed from them.

The numbers are drawn many times from the normal law with their standard errors and correlations. The spread of a
function over the draws is its standard error, also where it has a kink, as an absolute error and a maximum have.
"""

import json
from contextlib import suppress

import numpy as np

from bootstudy.components.component import fingerprint
from bootstudy.errors import InputError
from bootstudy.numerics.arrays import Array
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.inference.nominal import BAND
from bootstudy.report.text.numbers import with_error
from bootstudy.results.loading import PART, load
from bootstudy.results.measures import measures_of
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.storage.store import Labels
from bootstudy.results.stored import Stored
from bootstudy.results.tally import FEW_GROUPS, influences

# A number first, and then its draws.
Drawn = Array
_MOST_VALUES = 2**24


def error_of(drawn: Drawn) -> float:
    return float(np.std(drawn[1:] - drawn[0]))


def shown(drawn: Drawn) -> str:
    value, error = float(drawn[0]), error_of(drawn)
    return f"{value:z.3g}" if error <= 1e-7 * abs(value) else with_error(value, error)  # two methods may move as one


def is_clearly_positive(drawn: Drawn) -> bool:
    return bool(drawn[0] > BAND * error_of(drawn) + 1e-12)


class Draws:
    """Methods that saw the same samples are correlated. Without the folder's replications they are not `paired`."""

    def __init__(self, stored: Stored, numbers: list[tuple[MethodInCell, str]]) -> None:
        self.paired, self._drawn = True, dict[Labels, Drawn]()
        count, rng = int(np.clip(_MOST_VALUES // max(len(numbers), 1), 200, 2000)), np.random.default_rng(0)
        for own in grouped(numbers, lambda pair: _samples(pair[0])).values():
            mixing = self._mixing(stored, own) if len(own) > 1 else np.eye(1)
            noise = mixing @ rng.standard_normal((mixing.shape[1], count))
            idle = ~mixing.any(axis=1)  # of a series that did not vary in the replications that were read
            noise[idle] = rng.standard_normal((idle.sum(), count))
            # Each series has exactly its stated error.
            noise = (noise - noise.mean(axis=1, keepdims=True)) / noise.std(axis=1, keepdims=True)
            for (series, measure), standardized in zip(own, noise, strict=True):
                row = stored.numbers[series.labels][measure]
                errors = row.own_mcse * standardized
                if row.truth_effect:
                    errors = errors + row.truth_effect * _errors_of_truth(series, count)
                self._drawn[series.labels] = row.value + np.append(0, errors)

    def __getitem__(self, series: MethodInCell) -> Drawn:
        return self._drawn[series.labels]

    def _mixing(self, stored: Stored, numbers: list[tuple[MethodInCell, str]]) -> Array:
        """A matrix whose product with its transpose is the correlations."""
        with suppress(InputError, FileNotFoundError):
            shares, counts, used = _shares(stored, numbers)
            if shares.shape[1] < len(shares) and (counts == used).all():
                return shares
            # Methods that stopped at different counts share only the earlier replications.
            values, vectors = np.linalg.eigh(shares @ shares.T * np.sqrt(_overlap(counts) / _overlap(used)))
            root = vectors * np.sqrt(np.where(values > 1e-12, values, 0)) @ vectors.T
            return np.asarray(root * shares.any(axis=1, keepdims=True))
        self.paired = False
        return np.eye(len(numbers))


def _errors_of_truth(series: MethodInCell, count: int) -> Array:
    """Standard normal draws, the same for all series that are compared with one simulated true value."""
    errors = np.random.default_rng(int(fingerprint(series.cell.truth, series.cell.truth_error), 16)).normal(size=count)
    return np.asarray((errors - errors.mean()) / errors.std())


def _samples(series: MethodInCell) -> tuple[str, int]:
    return json.dumps(series.cell.definition["distribution"], sort_keys=True), series.cell.n


def _shares(stored: Stored, numbers: list[tuple[MethodInCell, str]]) -> tuple[Array, Array, Array]:
    """A unit vector of influences for each series; its count of replications, and how many of them were read."""
    counts = np.array([stored.count(series) for series, _ in numbers])
    used = np.minimum(counts, min(PART, _MOST_VALUES // len(numbers)))
    shares = np.zeros((len(numbers), used.max()))
    for row, (series, name), stop in zip(shares, numbers, used, strict=True):
        measure = measures_of(series.method, [name])[name]
        successes = load(stored.store, series, 0, int(stop)).successes
        if successes.columns.keys() >= set(measure.needs) and len(successes := measure.among(successes)):
            with np.errstate(all="ignore"):
                own = influences(measure.estimate(successes))
                row[successes["replication"]] = np.nan_to_num(own / np.abs(own).max())
    if 1 < (size := max(series.shared_by for series, _ in numbers)) <= used.min() / FEW_GROUPS:
        shares = np.add.reduceat(shares, np.arange(0, used.max(), size), axis=1)
    lengths = np.linalg.norm(shares, axis=1, keepdims=True)
    return shares / np.where(lengths > 0, lengths, 1), counts, used


def _overlap(counts: Array) -> Array:
    return np.asarray(np.minimum.outer(counts, counts) / np.maximum.outer(counts, counts))
