"""The tests of `scipy.stats`, by name."""

import inspect
import math
import re
import warnings
from contextlib import suppress
from functools import cache
from typing import Any, Self

import numpy as np
from pydantic import ConfigDict, Field, ValidationInfo, model_validator

from bootstudy.components.options import Name, Several, to_real
from bootstudy.components.text import counted
from bootstudy.errors import NotKnown, OptionError, unknown
from bootstudy.expressions.scope import scope_in
from bootstudy.methods.columns import Columns
from bootstudy.methods.context import CellContext
from bootstudy.methods.kinds import SCIPY_ALTERNATIVES, gap_of
from bootstudy.methods.tests.groups import EqualityTest, column_of_groups
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Batch
from bootstudy.samples.layout import Layout, Positions, take_columns
from bootstudy.samples.population import Population
from bootstudy.samples.units import Units
from bootstudy.statistics.comparisons.paired import has_an_indicator

# What SciPy calls a second sample. Any other second parameter, such as `popmean`, is an option.
_SECOND_SAMPLES = ("b", "y", "data2", "cdf")
# Tests of a table of counts have one of these first.
_TABLES = ("table", "observed")
_OF_ASSOCIATION = re.compile("pearsonr|spearman|tau|pointbiserialr|linregress|somersd|chatterjeexi")
# What those of groups take to be equal.
_OF_MEANS = ("ttest_ind", "f_oneway", "alexandergovern")
_OF_SPREADS = ("levene", "bartlett", "fligner")
_OF_DISTRIBUTIONS = ("mannwhitneyu", "ranksums", "kruskal", "ks_2samp", "fisher_exact", "chi2_contingency")
# The arguments that a spec cannot give.
_SET_BY_US = ("axis", "keepdims", "nan_policy", "rng", "random_state")


@cache
def _parameters(name: str) -> dict[str, inspect.Parameter]:
    from scipy import stats

    return dict(inspect.signature(getattr(stats, name)).parameters)


class ScipyTest(EqualityTest):
    """`scipy.NAME` is given each group, or each column, as a sample. Other keys are its arguments."""

    model_config = ConfigDict(extra="allow")
    wide = "alike"

    function_name: str
    column: Several[Name] | None = Field(default=None, description="Which columns, in order.")
    reads: Positions = Field(default=(), exclude=True)
    stacks: bool = Field(default=False, exclude=True)  # whether its `axis` serves for many samples at once

    @classmethod
    def claim(cls, name: str) -> dict[str, Any] | None:
        if not name.lower().startswith("scipy."):
            return None
        from scipy import stats

        functions = [known for known in stats.__all__ if inspect.isfunction(getattr(stats, known))]
        function_name = name.lower().removeprefix("scipy.").removeprefix("stats.")
        if function_name not in functions:
            raise ValueError(unknown("function of scipy.stats", function_name, functions))
        return {"function_name": function_name}

    @classmethod
    def option_names(cls, implied: dict[str, Any]) -> list[str]:
        options = super().option_names(implied)
        left_out = (*_SET_BY_US, *options, *_SECOND_SAMPLES[:-1])  # `cdf` may be the name of a distribution
        _, *parameters = _parameters(implied["function_name"]).values()
        for parameter in parameters:
            is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
            if not is_variadic and parameter.name not in left_out:
                options.append(parameter.name)
        return options

    @model_validator(mode="after")
    def _typed(self, info: ValidationInfo) -> Self:
        """SciPy declares no types, so text that reads as a number or a flag is one."""
        for key, value in self.arguments.items():
            if isinstance(value, str) and value.lower() in ("true", "false"):
                self.arguments[key] = value.lower() == "true"
            elif isinstance(value, str):
                with suppress(ValueError):
                    number = to_real(value, scope_in(info.context))
                    self.arguments[key] = int(number) if number.is_integer() else number
        return self

    @property
    def assumes_independence(self) -> bool:
        return True

    @property
    def ignores_clusters(self) -> bool:
        return True

    @property
    def arguments(self) -> dict[str, Any]:
        """The keys of the spec that are passed on to SciPy's function."""
        assert self.__pydantic_extra__ is not None
        return self.__pydantic_extra__

    @property
    def name(self) -> str:
        return f"scipy.{self.function_name}"

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return super().definition(defaults=defaults) | self.arguments

    @property
    def tests_truth(self) -> bool:
        return "popmean" in _parameters(self.function_name) and "popmean" not in self.arguments

    @property
    def uses_statistic(self) -> bool:
        return self.tests_truth

    @property
    def own_reads(self) -> Positions:
        return self.reads

    @property
    def names_columns(self) -> bool:
        return bool(self.column)

    def gap_between(self, groups: list[Population]) -> float:
        if self.arguments.keys() & {"alternative", "trim"}:
            raise NotKnown
        if self.function_name in _OF_MEANS:
            return super().gap_between(groups)
        if self.function_name in _OF_SPREADS:
            gap = gap_of([group.moment(2) for group in groups], 0)
            if gap == 0 and not all(group.is_normal for group in groups):
                return math.nan
            return gap
        by_ranks = self.function_name in ("mannwhitneyu", "ranksums") and all(group.is_normal for group in groups)
        if self.side != "both" and not (by_ranks or self._takes_table):  # the means need not tell the direction
            raise NotKnown
        if self.function_name not in _OF_DISTRIBUTIONS:
            return math.nan
        # Groups with one mean may still differ in a way that these are not meant to find.
        gap = super().gap_between(groups)
        return math.nan if gap == 0 else gap

    def cost(self, context: CellContext) -> float:
        return 100.0 * context.n + (1e4 if self.stacks else 5e5)

    def settle(self, context: CellContext) -> Self:
        can_set_side = "alternative" in _parameters(self.function_name) and "alternative" not in self.arguments
        if self.side != "both" and not can_set_side:
            raise OptionError("side", f"{self.name} has no `alternative` that is left to set; leave out `side`")
        if self.null_value is not None and not self.tests_truth:
            raise OptionError("null_value", f"{self.name} has a null hypothesis of its own; leave out `null_value`")
        bound = super().settle(context).with_options(reads=self._columns(context))
        bound._refuse_layout(context.layout)
        bound._note_samples(context)
        if context.trial is None:
            return bound
        samples = bound._samples(context.trial[None], context.units)
        return bound._tried_on_table(samples) if self._takes_table else bound._tried(samples)

    def _sample_names(self, layout: Layout) -> list[str]:
        """The names of the groups, or else of the columns, that the function gets as its samples."""
        if layout.groups:
            return list(layout.groups)
        return [layout.names[j] if layout.names else str(j + 1) for j in self.reads]

    def _refuse_layout(self, layout: Layout) -> None:
        """Refuse a table of counts without groups, and more samples than the function takes."""
        if self._takes_table:
            if not layout.groups:
                raise ValueError(
                    f"{self.name} needs the counts of each value in each group, but the sample has {layout.describe()}"
                )
            return
        parameters = _parameters(self.function_name)
        if any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters.values()):
            return
        takes_second = any(name in _SECOND_SAMPLES and name not in self.arguments for name in list(parameters)[1:2])
        most = 2 if takes_second else 1
        if len(self._sample_names(layout)) > most:
            raise ValueError(
                f"{self.name} takes at most {counted(most, 'sample')}, but the data have {layout.describe()}"
            )

    def _note_samples(self, context: CellContext) -> None:
        """Say which samples the function gets, and warn if one of them looks like the names of groups."""
        layout = context.layout
        if layout.width > 1:
            names = self._sample_names(layout)
            columns = "columns" if len(names) > 1 else "column"
            noun = "groups" if layout.groups else columns
            ignored = ", and nothing of the clusters" if layout.structure == "clusters" else ""
            context.assume(f"{self.name} gets the {noun} {', '.join(names)}{ignored}.")
        if context.trial is None or layout.groups or _OF_ASSOCIATION.search(self.name):
            return
        if has_an_indicator(np.atleast_2d(context.trial)[list(self.reads)]):
            context.warn(
                f"{self.name} compares the columns, but one is 0 or 1; if it names groups, the sample needs a `group`"
            )

    def _tried_on_table(self, samples: list[Array]) -> Self:
        """The test, after a trial on a table of counts.

        The trial's table may have an empty row where the next sample's has none, so a failure refuses nothing.
        """
        try:
            first, again = (self._p_values(samples, np.random.default_rng(0)) for _ in range(2))
        except (TypeError, ValueError, AttributeError):
            return self
        self._refuse_hidden_randomness(first, again)
        if self._simulates(_counts([sample[0] for sample in samples])):
            return self.with_options(correction_here="its Monte Carlo p-value now follows the seed")
        return self

    def _simulates(self, table: Array) -> bool:
        """Whether SciPy's Fisher test draws random tables, as it does for any but 2 x 2."""
        is_open = "method" in _parameters(self.function_name).keys() - self.arguments.keys()
        return self.function_name == "fisher_exact" and is_open and table.shape != (2, 2)

    def _refuse_hidden_randomness(self, first: Array, again: Array) -> None:
        if not np.array_equal(first, again, equal_nan=True):
            raise ValueError(f"{self.name} draws random numbers of its own; call it from your own test, with its `rng`")

    def _tried(self, samples: list[Array]) -> Self:
        """The test, after a trial has shown that it gives a p-value, and whether it `stacks`."""
        try:
            first, again = (self._p_values(samples, np.random.default_rng(0)) for _ in range(2))
        except (TypeError, ValueError, AttributeError) as error:
            raise ValueError(
                f"{self.name} gives no p-value for {counted(len(samples), 'sample')} here: {error}"
            ) from None
        self._refuse_hidden_randomness(first, again)
        with suppress(TypeError, ValueError, IndexError):  # it has no `axis`, or one that means something else
            stacked = self._p_values([np.repeat(sample, 2, axis=0) for sample in samples], None)
            return self.with_options(stacks=np.allclose(stacked, first, equal_nan=True))
        return self

    @property
    def _takes_table(self) -> bool:
        return next(iter(_parameters(self.function_name))) in _TABLES

    def _columns(self, context: CellContext) -> Positions:
        """The positions of the columns whose values the function gets."""
        layout = context.layout
        if layout.groups:
            if self.column and len(self.column) > 1:
                raise OptionError("column", "groups are compared in one column")
            return column_of_groups(context, self.column[0] if self.column else None, self.name)[:1]
        if self.column:
            return tuple(j for j in map(layout.position, self.column) if j not in layout.numbering)
        return tuple(j for j in context.reads if j not in layout.numbering and not layout.levels_of(j))

    def _samples(self, source: Array, units: Units) -> list[Array]:
        """The (R, size) values of each group, or of each column, in a stack of R replications."""
        columns = [take_columns(source, (j,)) for j in self.reads]
        return units.split(columns[0]) if units.structure == "groups" else columns

    def _p_values(self, samples: list[Array], rng: np.random.Generator | None) -> Array:
        """The (R,) p-values. With an `rng` R is 1, and without one the function gets all R at once, by its `axis`."""
        from scipy import stats

        keywords: dict[str, Any] = {}
        if self.side != "both":
            keywords["alternative"] = SCIPY_ALTERNATIVES[self.side]
        if self.tests_truth:
            keywords["popmean"] = self.null_value
        if rng is None:
            keywords["axis"] = -1
        elif "rng" in _parameters(self.function_name):
            keywords["rng"] = rng
        if self.function_name == "bws_test":
            keywords["method"] = stats.PermutationMethod(rng=rng)
        with warnings.catch_warnings(action="ignore"):
            positional = [sample.copy() if rng is None else sample[0].copy() for sample in samples]
            if self._takes_table:
                table = _counts(positional)
                positional = [table]
                if self._simulates(table):
                    keywords["method"] = stats.MonteCarloMethod(rng=rng)
            result = getattr(stats, self.function_name)(*positional, **keywords, **self.arguments)
        return np.asarray(result.pvalue, dtype=float).reshape(len(samples[0]))

    def apply(self, batch: Batch) -> Columns:
        samples = self._samples(batch.source, batch.units)
        p_value = np.empty(len(batch))
        if self.stacks:
            kinds = _kinds_of_ties(samples)
            for kind in np.unique(kinds):
                rows = kinds == kind
                p_value[rows] = self._p_values([sample[rows] for sample in samples], None)
        else:
            streams = batch.streams.derive("scipy")
            for row in range(len(batch)):
                of_row = [sample[row : row + 1] for sample in samples]
                (p_value[row],) = self._p_values(of_row, streams.generator(row))
        batch.require(~np.isnan(p_value), f"{self.name} gives no p-value")
        return {"p_value": p_value, "rejected": self.rejects(p_value)}


def _counts(groups: list[Array]) -> Array:
    """The table with a column for each group, and a row for each value from the largest down, so 1 is the event."""
    values = np.unique(np.concatenate(groups))
    if len(values) > 20:
        raise ValueError(f"a table of counts is for categories, and the groups have {len(values)} different values")
    if set(values) <= {0, 1}:
        values = np.array([0, 1])
    return np.array([[np.sum(group == value) for group in groups] for value in values[::-1]])


def _kinds_of_ties(samples: list[Array]) -> Array:
    """(R,) codes, which are equal for replications that have the same kinds of ties and zeros.

    SciPy chooses an exact or an asymptotic distribution once for a whole stack, by whether any of it has those.
    """

    def tied(values: Array) -> Array:
        return np.asarray((np.diff(np.sort(values, axis=-1), axis=-1) == 0).any(axis=-1))

    may_be_paired = len(samples) == 2 and samples[0].shape == samples[1].shape
    gaps = np.abs(samples[0] - samples[1] if may_be_paired else samples[0])
    flags = [tied(np.concatenate(samples, axis=-1)), tied(gaps), (gaps == 0).any(axis=-1), *map(tied, samples[:2])]
    return np.asarray(sum(flag * 2**place for place, flag in enumerate(flags)))
