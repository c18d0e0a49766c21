"""The bootstrap's estimate of the distribution of a root (Santana 2009, section 2.4.4), and its error."""

from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from bootstudy.errors import OptionError
from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.context import CellContext
from bootstudy.methods.estimators.averaged import natural_centre
from bootstudy.methods.kinds import SamplingDistribution
from bootstudy.methods.replicates import Replicates
from bootstudy.methods.resampling import Resampling
from bootstudy.methods.simulated_distribution import simulated_distribution
from bootstudy.methods.standard_errors.studentizing import Studentizing
from bootstudy.numerics.arrays import Array
from bootstudy.numerics.distances import distance_from_reference
from bootstudy.numerics.quantiles import Ranked, fewest_resamples
from bootstudy.resampling.batch import Batch
from bootstudy.statistics.base import Statistic

QUANTILES = {"q025": 0.025, "q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95, "q975": 0.975}


class OfRoots(Resampling, SamplingDistribution):
    """Gives quantiles of the bootstrap roots, and in a study their distance from the true distribution."""

    outputs: ClassVar[Declared] = dict.fromkeys((*QUANTILES, "kolmogorov"), "real")

    true_value: float | None = Field(default=None, exclude=True)

    @property
    def reads_quantiles(self) -> bool:
        return True

    def settle(self, context: CellContext) -> Self:
        if natural_centre(self.scheme):
            raise OptionError("scheme", f"the replicates of the scheme {self.scheme.name} are not the statistic's")
        context.need_all_rows(self.name)
        if context.truth_varies:
            raise ValueError(f"{self.name} needs one true value, and here that differs by sample")
        if context.population:
            context.assume("The true sampling distribution is simulated, and its error is not in the Monte Carlo SE.")
        bound = super().settle(context)
        count = bound.scheme.count(self.resamples, bound.fixed_size(context.n), context.n)
        fewest = fewest_resamples(self.quantile_rule, min(QUANTILES.values()))
        if count < fewest:
            context.point_out(
                f"{count} resamples are too few for the outer quantiles of {self.name}; they need {fewest}"
            )
        return bound.with_options(true_value=context.truth)

    def roots(self, boot: Replicates) -> Array:
        """The (R, B) values whose distribution is the estimate."""
        return boot.roots

    def counts(self, boot: Replicates) -> Columns:
        """The columns that count the resamples, such as `m` and `dropped`."""
        return boot.counts()

    def divisor(self, statistic: Statistic) -> Statistic | None:
        """The statistic by which a true root is divided, or None if it is not divided."""
        return None

    def apply(self, batch: Batch) -> Columns:
        boot = self.bootstrap(batch)
        counts = self.counts(boot)
        ranked = Ranked(self.roots(boot))
        columns = {name: ranked.quantile(p, self.quantile_rule) for name, p in QUANTILES.items()}
        if batch.population and self.true_value is not None:
            columns["kolmogorov"] = distance_from_reference(ranked.values, self._true_distribution(batch))
        return {"estimate": boot.estimate, **columns, **counts, **self.fitted_rate(batch)}

    def _true_distribution(self, batch: Batch) -> Array:
        """The sorted roots of many fresh samples from the population."""
        assert batch.population is not None
        statistic = batch.statistic
        divisor = self.divisor(statistic)

        def roots(samples: Array) -> Array:
            gaps = statistic.compute(samples) - self.true_value
            if divisor is None:
                return np.asarray(gaps)
            return np.where(gaps == 0, 0, gaps / divisor.compute(samples))

        known_as = [statistic.definition(), self.true_value, self.definition().get("se")]
        size = batch.n if batch.population.unit_sizes_vary else batch.rows
        cost = size * max(5, round(statistic.traits.cost))
        return simulated_distribution(batch.population, batch.n, cost, known_as, roots)


class Root(OfRoots, names=("root", "bootstrap")):
    """Estimates the distribution of the estimate's error from the roots."""


class Studentized(Studentizing, OfRoots, names=("studentized",)):
    """Estimates the distribution of the studentized error from the pivots."""

    def settle(self, context: CellContext) -> Self:
        bound = super().settle(context)
        if context.population and not bound.divisor(context.statistic):
            raise OptionError(
                "se",
                "a study of pivots needs an `se` without blocks or resamples; give `se: newey_west` or `se: formula`",
            )
        return bound

    def roots(self, boot: Replicates) -> Array:
        return self.pivots(boot)

    def counts(self, boot: Replicates) -> Columns:
        return self.pivot_counts(boot)

    def divisor(self, statistic: Statistic) -> Statistic | None:
        return self.se.as_statistic(statistic) if self.se else None
