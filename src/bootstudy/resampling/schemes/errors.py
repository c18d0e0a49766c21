"""Schemes that keep the regressors of a linear model, and give it new errors."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import special

from bootstudy.components.options import Choice, Flag
from bootstudy.engine.indices import Indices
from bootstudy.numerics.arrays import Array, Chunk, pieces
from bootstudy.numerics.least_squares import Regression
from bootstudy.resampling.batch import Batch, Draw
from bootstudy.resampling.schemes.base import ResampleScheme, Scheme
from bootstudy.resampling.schemes.context import SchemeContext
from bootstudy.resampling.schemes.rows import Iid
from bootstudy.resampling.schemes.traits import SchemeTraits
from bootstudy.samples.units import Units
from bootstudy.statistics.association.bivariate import Slope
from bootstudy.statistics.base import Statistic, is_linear, with_response
from bootstudy.statistics.regression.errors import ErrorOfCoefficient
from bootstudy.user_code.calling import user_code_scope

Factors = Iterator[tuple[slice, Array]]

_ROOT_5 = math.sqrt(5)
# The values of a weight, and the probabilities at which one gives way to the next.
_WEIGHTS = {
    "rademacher": ([-1.0, 1.0], [0.5]),
    "mammen": ([(1 - _ROOT_5) / 2, (1 + _ROOT_5) / 2], [(_ROOT_5 + 1) / (2 * _ROOT_5)]),
    "webb": ([sign * math.sqrt(half / 2) for sign in (-1, 1) for half in (1, 2, 3)], [j / 6 for j in range(1, 6)]),
    "normal": ([], []),
}


class ErrorScheme(ResampleScheme):
    """The errors of a resample are a pattern over the rows, times a factor for each row or cluster.

    The replicate is then linear in the factors and its variance quadratic, so nothing is fitted again.
    """

    residuals: Choice[Literal["raw", "hc2", "hc3"]] = Field(
        default="raw", description="As they are, or divided by sqrt(1 - leverage) or by 1 - leverage."
    )
    restricted: Flag | None = Field(default=None, description="Impose the `null_value`; by default in tests only.")
    per: Choice[Literal["cluster", "row"]] | None = Field(default=None, description="By default cluster, if any.")
    null_value: float | None = Field(default=None, exclude=True)

    def bind(self, context: SchemeContext) -> Scheme:
        if not is_linear(context.statistic):
            raise ValueError(
                f"the scheme {self.name} is for a mean, a difference of means or a least-squares coefficient, which "
                f"this {context.statistic.name} is not"
            )
        context.need_full_size(self.name, "keeps every x")
        if self.per == "cluster" and context.layout.structure != "clusters":
            raise ValueError(f"`per: cluster` needs clusters, and this has {context.layout.describe()}")
        null_value, is_tested = context.hypothesis
        restricted = is_tested and null_value is not None if self.restricted is None else self.restricted
        if restricted and null_value is None:
            raise ValueError("`restricted` imposes the `null_value` of a test or an interval, and there is none here")
        if restricted and self.restricted is None:
            context.assume(f"In a test the scheme {self.name} imposes the null value, unless `restricted` is false.")
        return self.with_options(null_value=null_value if restricted else None)

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(
            cost=3, reuses_observations=False, imposed_null=self.null_value, ignores_clusters=self.per == "row"
        )

    def clusters(self, units: Units) -> Units | None:
        """Those that are resampled whole."""
        return None if self.per == "row" else units.clusters

    def drawn(self, units: Units) -> int:
        """How many clusters or rows a resample draws for."""
        return units.n if self.clusters(units) else units.rows

    @abstractmethod
    def factors(self, batch: Batch, draw: Draw, row: int, residuals: Array) -> Factors:
        """For some resamples at a time, the (units, resamples) factors."""

    @abstractmethod
    def pattern(self, batch: Batch, residuals: Array) -> tuple[Array, Units | None]:
        """The (R, rows) pattern, and the clusters that share a factor."""

    def parameter(self, batch: Batch) -> Array | None:
        return None if self.null_value is None else np.full(len(batch), self.null_value)

    def accept(self, batch: Batch) -> None:
        batch.require(np.isfinite(batch.estimate), "the statistic is undefined on the sample")

    def _base(self, batch: Batch) -> tuple[Regression, Array, Array]:
        """The fit, the residuals of the model that resamples are drawn from, and those as they are resampled."""
        fit = batch.regression
        raw = fit.residuals if self.null_value is None else fit.restricted(self.null_value)
        if self.residuals == "raw":
            return fit, raw, raw
        room = 1 - fit.leverage + (0 if self.null_value is None else fit.basis[:, -1] ** 2)
        room = np.where(room > 1e-10, room, np.inf)  # a row that fits itself has no residual
        return fit, raw, raw / (np.sqrt(room) if self.residuals == "hc2" else room)

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        fit, raw, residuals = self._base(batch)
        pattern, clusters = self.pattern(batch, residuals)
        for row, sample in enumerate(batch.sample):
            for part, factors in self.factors(batch, draw, row, residuals[row]):
                for some in pieces(factors.shape[1], sample.size):
                    by_row = np.repeat(factors.T[some], clusters.sizes, axis=-1) if clusters else factors.T[some]
                    y = np.ascontiguousarray(fit.response[row] - raw[row] + pattern[row] * by_row)
                    where = slice(part.start + some.start, part.start + some.stop)
                    yield row, where, with_response(batch.statistic, sample, y)

    def replicates(self, batch: Batch, draw: Draw, statistic: Statistic) -> Array:
        if statistic is not batch.statistic and not isinstance(statistic, ErrorOfCoefficient):
            return super().replicates(batch, draw, statistic)
        from bootstudy.resampling.schemes import error_kernels as kernels  # not at the top, since it loads Numba

        fit, _, residuals = self._base(batch)
        pattern, clusters = self.pattern(batch, residuals)
        pushes, out = _by_unit(fit.basis * pattern[:, None], clusters), np.empty((len(batch), draw.count))
        if not isinstance(statistic, ErrorOfCoefficient):
            for row in range(len(batch)):
                last = np.ascontiguousarray(pushes[row, :, -1:])
                for part, factors in self.factors(batch, draw, row, residuals[row]):
                    out[row, part] = kernels.coordinates(factors, last)[0]
            centre = batch.estimate[:, None] if self.null_value is None else self.null_value
            return np.asarray(centre + out / fit.scale[:, None])
        sandwich, all_clusters = statistic.sandwich, batch.units.clusters
        weights, scored = sandwich.weights(fit, all_clusters), all_clusters if sandwich.form == "clusters" else None
        loads = _by_unit(fit.basis * weights[:, None], scored)
        own, unit, starts = _cells(weights * pattern, clusters, scored)
        for row in range(len(batch)):
            for part, factors in self.factors(batch, draw, row, residuals[row]):
                fitted = kernels.coordinates(factors, pushes[row])
                out[row, part] = kernels.squared_scores(factors, fitted, own[row], unit, starts, loads[row])
        factor = sandwich.factor(fit.rank[:, None], batch.rows, batch.n if all_clusters else batch.rows)
        return np.asarray(np.sqrt(out * factor))


def _by_unit(values: Array, clusters: Units | None) -> Array:
    """(R, units, k), from (R, k, rows)."""
    return np.ascontiguousarray((clusters.sums(values) if clusters else values).swapaxes(1, 2))


def _cells(terms: Array, drawn: Units | None, scored: Units | None) -> tuple[Array, Array, Array]:
    """The terms summed over cells of rows that share a factor and a score, each cell's factor, and where scores start.

    `drawn` and `scored` are the clusters, if factors and scores go by those.
    """
    if drawn and scored:
        return drawn.sums(terms), np.arange(drawn.n), np.arange(drawn.n + 1)
    rows = terms.shape[-1]
    unit = np.repeat(np.arange(drawn.n), drawn.sizes) if drawn else np.arange(rows)
    return terms, unit, np.append(scored.starts, rows) if scored else np.arange(rows + 1)


class Wild(ErrorScheme, names=("wild",)):
    """Keep the regressors, and multiply the residuals of each row or cluster by a random weight (Wu 1986)."""

    weights: Choice[Literal["rademacher", "mammen", "webb", "normal"]] = Field(
        default="rademacher", description="Their law."
    )
    enumerate: Flag = Field(default=True, description="Use each vector of signs once, if there are at most B.")
    vectors: int | None = Field(default=None, exclude=True)  # how many, if all are used

    def bind(self, context: SchemeContext) -> Scheme:
        bound, units = super().bind(context), self.drawn(context.units)
        if self.enumerate and self.weights == "rademacher" and units <= math.log2(context.resamples):
            context.assume(f"The scheme wild uses each of the {2**units:,} vectors of signs once.")
            return bound.with_options(vectors=2**units)
        return bound

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(is_exhaustive=self.vectors is not None)

    def count(self, resamples: int, m: Array | int | None, n: int) -> int:
        return self.vectors or resamples

    def accept(self, batch: Batch) -> None:
        super().accept(batch)
        if self.vectors:
            reason = "the sample has another number of rows than the first; set `enumerate: false`"
            batch.require(self.vectors.bit_length() - 1 == self.drawn(batch.units), reason)

    def pattern(self, batch: Batch, residuals: Array) -> tuple[Array, Units | None]:
        return residuals, self.clusters(batch.units)

    def factors(self, batch: Batch, draw: Draw, row: int, residuals: Array) -> Factors:
        from bootstudy.resampling.schemes import error_kernels as kernels

        units, (values, cuts) = self.drawn(batch.units), map(np.array, _WEIGHTS[self.weights])
        keys = batch.cached((draw.purpose, "weights"), lambda: batch.streams.derive(f"{draw.purpose} weights").keys)
        for part in pieces(draw.count, units, multiple=8):
            if self.vectors:
                yield part, 1.0 - 2 * (np.arange(part.start, part.stop) >> np.arange(units)[:, None] & 1)
                continue
            kernels.weights(keys[row], part.start, values, cuts, out := np.empty((units, part.stop - part.start)))
            yield part, out if len(values) else special.ndtri(out)


class Residual(ErrorScheme, names=("residual",)):
    """Keep the regressors, and draw the centred residuals with replacement: one by one, or a cluster's together."""

    def bind(self, context: SchemeContext) -> Scheme:
        if self.clusters(context.units) and np.ptp(context.units.sizes):
            raise ValueError(_UNEQUAL)
        statistic = context.statistic
        is_plain = not (context.layout.numbering or self.restricted or self.per) and self.residuals == "raw"
        is_free = self.restricted is False or not context.hypothesis.is_tested
        model = statistic.regression
        if model is None:
            goes_by_the_line = statistic.inputs.width in (2, None)
        else:
            goes_by_the_line = model.is_released_slope and is_free
        if is_plain and goes_by_the_line:
            return _AboutTheLine().bind(context)
        return super().bind(context)

    def accept(self, batch: Batch) -> None:
        super().accept(batch)
        batch.require(not (self.clusters(batch.units) and np.ptp(batch.units.sizes)), _UNEQUAL)

    def pattern(self, batch: Batch, residuals: Array) -> tuple[Array, Units | None]:
        return np.ones(residuals.shape), None

    def factors(self, batch: Batch, draw: Draw, row: int, residuals: Array) -> Factors:
        units = self.drawn(batch.units)
        sizes, centred = batch.each(units), (residuals - residuals.mean()).reshape(units, -1)
        keys = batch.cached((draw.purpose, "residuals"), lambda: batch.streams.derive(draw.purpose, units).keys)
        for part in pieces(draw.count, batch.rows, multiple=8):
            drawn = Indices(units, keys, sizes, sizes, draw.count).drawn(row, part)
            yield part, np.ascontiguousarray(centred[drawn.T].swapaxes(1, 2)).reshape(batch.rows, -1)


_UNEQUAL = "the scheme residual swaps the residuals of whole clusters, which must be equally large; use wild"


class _AboutTheLine(ResampleScheme):
    """The residual scheme for any statistic of two columns, about the line of the second on the first."""

    @property
    def traits(self) -> SchemeTraits:
        return super().traits._replace(reuses_observations=False)

    @property
    def name(self) -> str:
        return "residual"

    def bind(self, context: SchemeContext) -> Scheme:
        context.need_full_size(self.name, "keeps every x")
        if context.reads.width != 2:
            raise ValueError(
                f"the scheme residual needs two columns, and {context.statistic.name} reads {context.reads.width}"
            )
        if (
            0 not in context.fixed_columns
            and context.trial is not None
            and _depends_on_design(context.statistic, context.trial)
        ):
            context.warn(
                f"the scheme residual keeps x as it is, but {context.statistic.name} varies with x too, so "
                "the uncertainty "
                "will be understated unless x is a fixed design; use iid"
            )
        return self

    def resamples(self, batch: Batch, draw: Draw) -> Iterator[Chunk]:
        x, y = batch.sample[:, 0], batch.sample[:, 1]
        slope = Slope().compute(batch.sample)[:, None]
        fitted = y.mean(axis=-1, keepdims=True) + slope * (x - x.mean(axis=-1, keepdims=True))
        for row, part, residuals in Iid().indices(batch, draw).gather(y - fitted):
            yield row, part, np.stack(np.broadcast_arrays(x[row], fitted[row] + residuals), axis=1)


def _depends_on_design(statistic: Statistic, sample: Array) -> bool:
    """Whether its true value seems to depend on the distribution of x, as a correlation's does.

    A slope, an intercept or the spread about the line does not. It changes with y, and adding a line to y moves it by
    the same amount wherever the values of x lie.
    """
    x, y = sample
    width, height = np.ptp(x) or 1.0, np.ptp(y) or 1.0
    slope = height / width
    intercept = slope * (np.abs(x).max() + width)
    moves = []
    for design in (x, 2 * x + 3 * np.abs(x).max() + width):
        responses = y, y + intercept + slope * design, 2 * y[::-1] + height
        try:
            with user_code_scope(statistic.runs_user_code), np.errstate(all="ignore"):
                plain, with_line, other = statistic.compute(np.array([[design, response] for response in responses]))
        except (Exception, SystemExit):  # a user's function need not take such values
            return True
        if plain == with_line == other:
            return True
        moves.append(with_line - plain)
    return not math.isclose(moves[0], moves[1], rel_tol=0.01, abs_tol=1e-6 * abs(plain))
