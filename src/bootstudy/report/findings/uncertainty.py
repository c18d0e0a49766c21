"""The joint Monte Carlo error of summarised numbers, and of anything that is computed from them.

The numbers are drawn many times from the normal distribution with their standard errors and correlations. The spread
of a function over the draws is its standard error, also where it has a kink, as an absolute error and a maximum have.
"""

import json

import numpy as np

from bootstudy.components.component import fingerprint
from bootstudy.errors import InputError
from bootstudy.methods.influence import FEW_GROUPS
from bootstudy.numerics.arrays import Array
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.inference.nominal import Z_95
from bootstudy.report.text.numbers import with_error
from bootstudy.results.loading import PART, load
from bootstudy.results.measures import measure_in
from bootstudy.results.storage.manifest import MethodInCell
from bootstudy.results.storage.store import Labels
from bootstudy.results.stored import SavedResults
from bootstudy.results.tally import influences

# Along the last axis, a number and then its draws.
Drawn = Array
# A summarised number: a series, and the name of one of its measures.
Number = tuple[MethodInCell, str]
_MAX_VALUES = 2**24


def error_of(drawn: Drawn) -> float:
    """The Monte Carlo standard error of a number."""
    return float(np.std(drawn[1:] - drawn[0]))


def format_drawn(drawn: Drawn) -> str:
    """A number with its standard error in brackets, or alone if it has none."""
    value, error = float(drawn[0]), error_of(drawn)
    if error <= 1e-7 * abs(value):  # two methods may move as one
        return f"{value:z.3g}"
    return with_error(value, error)


def is_clearly_positive(drawn: Drawn) -> bool:
    """Whether a number is above 0 by more than Monte Carlo error."""
    return bool(drawn[0] > Z_95 * error_of(drawn) + 1e-12)


class Draws:
    """Joint draws of some summarised numbers. `draws[series, measure]` gives those of one.

    Methods that saw the same samples are correlated. Without the folder's replications they are not `paired`.
    """

    def __init__(self, stored: SavedResults, numbers: list[Number]) -> None:
        self.paired = True
        self._drawn: dict[tuple[Labels, str], Drawn] = {}
        n_draws = int(np.clip(_MAX_VALUES // max(len(numbers), 1), 200, 2000))
        rng = np.random.default_rng(0)
        for correlated in grouped(numbers, lambda number: _samples_key(number[0])).values():
            noise = _standardized_noise(self._mixing(stored, correlated), n_draws, rng)
            for (series, measure), standardized in zip(correlated, noise, strict=True):
                row = stored.summary_rows[series.labels][measure]
                errors = row.own_mcse * standardized
                if row.truth_effect:
                    errors = errors + row.truth_effect * _errors_of_truth(series, n_draws)
                self._drawn[series.labels, measure] = row.value + np.append(0, errors)

    def __getitem__(self, number: Number) -> Drawn:
        series, measure = number
        return self._drawn[series.labels, measure]

    def _mixing(self, stored: SavedResults, numbers: list[Number]) -> Array:
        """A root of the numbers' correlations, or the identity if the folder lacks their replications."""
        if len(numbers) == 1:
            return np.eye(1)
        try:
            return _correlation_root(stored, numbers)
        except (InputError, FileNotFoundError):
            self.paired = False
            return np.eye(len(numbers))


def _standardized_noise(mixing: Array, n_draws: int, rng: np.random.Generator) -> Array:
    """Correlated normal draws, (numbers, draws). Each row is standardized, so that it gives exactly a stated error."""
    noise = mixing @ rng.standard_normal((mixing.shape[1], n_draws))
    is_constant = ~mixing.any(axis=1)  # the series did not vary in the replications that were read
    noise[is_constant] = rng.standard_normal((is_constant.sum(), n_draws))
    return np.asarray((noise - noise.mean(axis=1, keepdims=True)) / noise.std(axis=1, keepdims=True))


def _errors_of_truth(series: MethodInCell, n_draws: int) -> Array:
    """Standard normal draws, the same for all series that are compared with one simulated true value."""
    seed = int(fingerprint(series.cell.truth, series.cell.truth_error), 16)
    errors = np.random.default_rng(seed).normal(size=n_draws)
    return np.asarray((errors - errors.mean()) / errors.std())


def _samples_key(series: MethodInCell) -> tuple[str, int]:
    """What the series that saw the same samples have in common."""
    return json.dumps(series.cell.definition["distribution"], sort_keys=True), series.cell.n


def _correlation_root(stored: SavedResults, numbers: list[Number]) -> Array:
    """A matrix with a row for each number, whose product with its transpose is their correlations."""
    counts = np.array([stored.count(series) for series, _ in numbers])
    counts_read = np.minimum(counts, min(PART, _MAX_VALUES // len(numbers)))
    vectors = _unit_influences(stored, numbers, counts_read)
    if vectors.shape[1] < len(vectors) and (counts == counts_read).all():
        return vectors
    # Series that stopped at different counts share only the earlier replications.
    correlations = vectors @ vectors.T * np.sqrt(_overlap(counts) / _overlap(counts_read))
    eigenvalues, eigenvectors = np.linalg.eigh(correlations)
    root = eigenvectors * np.sqrt(np.where(eigenvalues > 1e-12, eigenvalues, 0)) @ eigenvectors.T
    return np.asarray(root * vectors.any(axis=1, keepdims=True))


def _unit_influences(stored: SavedResults, numbers: list[Number], counts: Array) -> Array:
    """The influences of the first `counts` replications on each number, as rows of norm 1, or of zeros."""
    vectors = np.zeros((len(numbers), counts.max()))
    for vector, (series, name), count in zip(vectors, numbers, counts, strict=True):
        measure = measure_in(series, name)
        successes = load(stored.store, series, 0, int(count)).successes
        if not successes.columns.keys() >= set(measure.needs):
            continue
        successes = measure.among(successes)
        if len(successes):
            with np.errstate(all="ignore"):
                values = influences(measure.estimate(successes))
                vector[successes["replication"]] = np.nan_to_num(values / np.abs(values).max())

    group_size = max(series.shared_by for series, _ in numbers)
    if 1 < group_size <= counts.min() / FEW_GROUPS:
        vectors = np.add.reduceat(vectors, np.arange(0, counts.max(), group_size), axis=1)
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))


def _overlap(counts: Array) -> Array:
    """For each pair of counts, the smaller as a share of the larger."""
    return np.asarray(np.minimum.outer(counts, counts) / np.maximum.outer(counts, counts))
