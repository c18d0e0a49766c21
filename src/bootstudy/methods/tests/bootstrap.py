"""Bootstrap tests of a mean or a variance (Santana 2009, chapter 6)."""

import json
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from bootstudy.components.component import fingerprint
from bootstudy.components.options import Choice, Flag, Level, Real, Whole
from bootstudy.engine.arrays import Array, pieces, total
from bootstudy.engine.population import Population
from bootstudy.engine.quantiles import Ranked, fewest_resamples
from bootstudy.engine.streams import key_of
from bootstudy.methods.base import Test
from bootstudy.methods.columns import Columns, Declared
from bootstudy.methods.resampling import CHOOSING, Resampling
from bootstudy.methods.setting import Setting
from bootstudy.methods.tests.pivot import TIE, Pivot, standardize
from bootstudy.resampling.batch import Batch
from bootstudy.resampling.schemes import Iid
from bootstudy.statistics.moments import Mean, Variance

_SIGNS = {"right": 1.0, "left": -1.0, "both": 0.0}
_null_laws: dict[str, Array] = {}


class BootstrapTest(Resampling, Test, names=("bootstrap", "studentized")):
    """The studentized test of the mean or the variance, resampling data moved to satisfy the null."""

    gives: ClassVar[Declared] = {"p_value_full": "real", "p_value_true": "real"}
    rescales = False
    level: Level = Field(default=0.95, description="One minus the size of the test.")
    side: Choice[Literal["both", "right", "left"]] = Field(default="both", description="The alternative.")
    null_value: Real | None = Field(default=None, description="The value tested; by default the true one.")
    reuse: Flag = Field(default=False, description="Decide with the resamples that chose m, not fresh ones.")
    null_samples: Whole | None = Field(
        default=None,
        ge=1,
        le=10**9,
        description="Null samples behind each true p-value; by default very many.",
    )
    true_value: float | None = Field(default=None, exclude=True)

    def bind(self, setting: Setting) -> Self:
        if type(setting.statistic) not in (Mean, Variance):
            raise ValueError(f"the bootstrap test is for the mean or the variance, not {setting.statistic.name}")
        if not isinstance(self.scheme, Iid) or not self.m.suits_tests:
            raise ValueError(
                "a test takes the scheme iid, and a fixed m or one of size, ks, cvm, sakov_p, sakov_critical"
            )
        if self.level < 0.5:
            raise ValueError(f"for a test of size {self.level:g} write `level: {1 - self.level:g}`")
        if self.resamples < (fewest := fewest_resamples(self.quantile_rule, 1 - self.level)):
            raise ValueError(f"level {self.level:g} needs at least {fewest} resamples; raise `resamples` (B)")
        null_value = setting.truth if self.null_value is None else self.null_value
        if null_value is None:
            raise ValueError("give the `null_value` to test")
        if self.null_value is None:
            setting.assume("A test without a `null_value` tests the true value, so its rejection rate is its size.")
        if null_value <= 0 and isinstance(setting.statistic, Variance):
            raise ValueError("the `null_value` of a variance must be positive")
        return super().bind(setting).with_options(null_value=null_value, true_value=setting.truth)

    @property
    def reads_quantiles(self) -> bool:
        return True

    def idle_options(self) -> dict[str, str]:
        own_data = {"null_samples": "true p-values exist in a study only"} if self.true_value is None else {}
        return super().idle_options() | own_data

    def smallest(self, where: Batch | Setting) -> int:
        return 1 + self.pivot(where).power

    def pivot(self, where: Batch | Setting) -> Pivot:
        return Pivot(power=2 if isinstance(where.statistic, Variance) else 1, sign=_SIGNS[self.side])

    def observed(self, batch: Batch) -> Array:
        assert self.null_value is not None
        return self.pivot(batch).observed(batch.sample, self.null_value)

    def under_null(self, batch: Batch) -> Batch:
        pivot = self.pivot(batch)
        return batch.once(("null", pivot), lambda: Batch(standardize(batch.sample), pivot, batch.streams))

    def null_pivots(self, batch: Batch, size: Array | int, purpose: str) -> Ranked:
        return self.under_null(batch).ranked(self.draw(batch, size, purpose))

    def exceedances(self, batch: Batch, size: Array | int, purpose: str) -> Array:
        """How many of the B pivots are at least the observed one."""
        return total(self.null_pivots(batch, size, purpose).values >= self.observed(batch)[:, None] - TIE)

    def critical_value(self, batch: Batch, size: Array | int, purpose: str) -> Array:
        return self.null_pivots(batch, size, purpose).quantile(self.level, self.quantile_rule)

    def apply(self, batch: Batch) -> Columns:
        batch.require(~batch.constant, "the sample is constant")
        m, purpose = self.chosen_size(batch), CHOOSING if self.reuse else "resample"
        return {
            "estimate": batch.estimate,
            "m": batch.each(m),
            "rejected": self.observed(batch) > self.critical_value(batch, m, purpose) + TIE,
            "p_value": self.exceedances(batch, m, purpose) / self.resamples,
            **(self._yardsticks(batch, batch.population, purpose) if batch.population else {}),
        }

    def _yardsticks(self, batch: Batch, population: Population, purpose: str) -> Columns:
        """The p-value at m = n, and the true p-value, against which both are measured."""
        assert self.true_value is not None
        law = _null_law(population, self.pivot(batch), self.true_value, batch.n)
        true = 1 - np.searchsorted(law, self.observed(batch) - TIE) / len(law)
        if self.null_samples:  # as if each sample had that many null samples of its own
            streams = batch.streams.derive("null samples")
            true = np.array([streams.generator(r).binomial(self.null_samples, p) for r, p in enumerate(true)])
            true = true / self.null_samples
        return {
            "p_value_full": self.exceedances(batch, batch.n, purpose) / self.resamples,
            "p_value_true": true,
        }


def _null_law(population: Population, pivot: Pivot, truth: float, n: int) -> Array:
    """The sorted pivots of up to half a million samples from the population, simulated once per process."""
    identity = json.dumps([population.stream_identity(), pivot.definition(), truth, n], sort_keys=True)
    known_as = fingerprint(identity, population.definition())
    if (law := _null_laws.get(known_as)) is None:
        rng, count = np.random.default_rng(key_of("null law", identity)), max(2000, min(500_000, 10**8 // n))
        samples = (population.draw(rng, part.stop - part.start, n).astype(float) for part in pieces(count, n))
        law = np.sort(np.concatenate([pivot.observed(sample, truth) for sample in samples]))
        law = law[~np.isnan(law)]
        if len(_null_laws) > 8:
            _null_laws.clear()
        _null_laws[known_as] = law
    return law
