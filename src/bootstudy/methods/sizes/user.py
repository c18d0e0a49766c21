"""A user's function as a rule for m."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from bootstudy.components.component import Names, fingerprint
from bootstudy.methods.context import CellContext
from bootstudy.methods.resampling import CHOOSING, Resampling, SizeRule
from bootstudy.methods.user_methods import TakesSamples, one_number
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Batch
from bootstudy.samples.layout import Positions
from bootstudy.user_code.arguments import CallConvention

# What a rule may ask for about its method. The releases lacked these, so an option, a default or a column of the same
# name comes first.
OF_THE_METHOD = ("estimate", "level", "side", "statistic", "roots")
_MAY_ASK_FOR = "A rule may also ask for n, rng, estimate, level, side, statistic and roots"


class UserRule(TakesSamples, SizeRule):
    """`f(x)` returns m. It may also ask for `n`, `rng`, `estimate`, `level`, `side`, `statistic` and `roots`."""

    offers = ("rng", "n")
    # Those of `OF_THE_METHOD` that it is given.
    asked: Names = Field(default=(), exclude=True)

    @property
    def offered(self) -> Names:
        return (*self.offers, *self.asked)

    @property
    def compares_roots(self) -> bool:  # type: ignore[override]
        return "roots" in self.asked

    @property
    def suits_tests(self) -> bool:  # type: ignore[override]
        return "roots" not in self.function.required()

    def bind(self, method: Resampling, context: CellContext) -> SizeRule:
        rule = self.with_options(asked=self._what_it_asks_for(context))
        rule._warn_of_other_meanings(context)
        try:
            rule = rule.with_call_convention(context, n=context.n)
        except ValueError as error:
            raise ValueError(f"{error}. {_MAY_ASK_FOR}") from None
        assert rule.handover is not None
        misplaced = rule._misplaced_parameter(rule.handover)
        if misplaced:
            problem = f"the parameter `{misplaced}` of {self.name} would get the sample, which must come first"
            raise ValueError(f"{problem}. {_MAY_ASK_FOR}")
        rule._refuse_what_is_lacking(method, context)
        return rule

    def _what_it_asks_for(self, context: CellContext) -> Names:
        """The names in `OF_THE_METHOD` that the function requires, unless they stand for columns of the sample."""
        required = self.function.required()
        asked = tuple(name for name in OF_THE_METHOD if name in required and context.layout.find(name) is None)
        if asked and "roots" not in asked and self._takes_them_as_columns(context):
            return ()
        return asked

    def _takes_them_as_columns(self, context: CellContext) -> bool:
        """Whether the sample fills every required parameter, as it does for `f(dose, level)` and two columns."""
        try:
            convention = CallConvention.plan(self, context.layout, context.reads)
        except ValueError:
            return False
        return not self._misplaced_parameter(convention)

    def _misplaced_parameter(self, convention: CallConvention) -> str:
        """A parameter that is to get data by position, but stands after one that is not. Empty if there is none."""
        if convention.form not in ("array", "columns", "groups"):
            return ""
        for_data = self.function.required(besides=self.offered)
        leading = list(self.function.parameters)[: len(for_data)]
        return next((name for name in for_data if name not in leading), "")

    def _refuse_what_is_lacking(self, method: Resampling, context: CellContext) -> None:
        for name, value in (("level", method.stated_level), ("side", method.stated_side)):
            if name in self.asked and value is None:
                raise ValueError(f"{self.name} asks for `{name}`, which only an interval or a test has")
        if "statistic" in self.asked:
            context.need_rows(f"the parameter `statistic` of {self.name}")
            if any(context.layout.levels_of(column) for column in context.reads):
                raise ValueError(f"the parameter `statistic` of {self.name} is for columns of numbers; ask for `roots`")
            if not set(context.reads) <= set(self._columns_given(context.reads)):
                raise ValueError(f"{self.name} asks for `statistic`, so it must take all the statistic's columns")

    def _columns_given(self, reads: Positions) -> Positions:
        """The columns that the function gets, in its order. One that takes none is thought to have the statistic's."""
        assert self.handover is not None
        return self.handover.positions or reads

    def _warn_of_other_meanings(self, context: CellContext) -> None:
        """Warn of a parameter that looks as if it asked for something of the method, and does not get that."""
        for name in OF_THE_METHOD:
            is_plain = name in self.asked or name in self.function.options or context.layout.find(name) is not None
            if is_plain or name not in self.function.parameters:
                continue
            if name in self.function.required():
                context.warn(
                    f"the parameter `{name}` of {self.name} gets data of the sample; to get the method's {name}, "
                    "give the function one more parameter for the data"
                )
            else:
                context.warn(
                    f"the parameter `{name}` of {self.name} keeps its default; to get the method's {name}, remove "
                    "the default"
                )

    def work(self, method: Resampling, context: CellContext) -> float:
        # A search over a geometric grid draws about four full-size bootstraps.
        bootstraps = 3 if self.compares_roots else 1
        return bootstraps * super().work(method, context)

    def choose(self, batch: Batch, method: Resampling) -> Array:
        same_for_all = {
            "level": method.stated_level,
            "side": method.stated_side,
            "statistic": partial(_statistic_of, batch, self._columns_given(batch.reads)),
        }
        offered = {name: value for name, value in same_for_all.items() if name in self.asked}
        per_sample: dict[str, Any] = {}
        if "estimate" in self.asked:
            per_sample["estimate"], _ = method.centres(batch)
        if "roots" in self.asked:
            per_sample["roots"] = [_roots_function(batch, row, method) for row in range(len(batch))]

        # Methods share the choices of a rule, unless it has asked about them.
        depends_on = fingerprint(method.family_name, method.definition()) if self.asked else ""
        chosen = self.call_on_each_sample(
            batch, "user's m", _to_size, per_sample, depends_on=depends_on, n=batch.n, **offered
        )
        m = np.floor(chosen)
        low = method.min_size(batch)
        high = method.scheme.max_size(batch.n)
        batch.require((low <= m) & (m <= high), f"{self.name} chose an m outside {low} to {high}")
        return np.asarray(m)


def _to_size(result: Any) -> float:
    if result is None:
        raise TypeError("the rule returned nothing; end it with `return m`")
    return float(result)


def _statistic_of(batch: Batch, given: Positions, *data: Any) -> float:
    """The statistic of data in the form in which the rule gets its own: the `given` columns of the sample, in order."""
    if len(data) == 1 and hasattr(data[0], "columns"):  # a data frame, whose columns have their names
        columns = [data[0][batch.layout.names[position]] for position in batch.reads]
    else:
        all_columns = np.column_stack(data).T
        if len(all_columns) != len(given):
            raise ValueError(f"statistic() takes the {len(given)} columns that the rule gets, not {len(all_columns)}")
        columns = [all_columns[given.index(position)] for position in batch.reads]
    sample = np.array(columns[0] if len(columns) == 1 else columns, dtype=float)
    if sample.shape[-1] < batch.statistic.traits.min_size:
        return np.nan
    return float(batch.statistic.compute(sample[None])[0])


def _roots_function(batch: Batch, row: int, method: Resampling) -> Callable[[Any], Array]:
    """The function `roots` for the sample at `row`. Its resamples are those with which a built-in rule chooses m."""

    def roots(m: Any) -> Array:
        # The rule may ask for other sizes in each sample, so this one is resampled alone.
        one_sample = batch.select(np.arange(len(batch)) == row)
        size = _checked_size(one_number("the m of roots(m)", m), one_sample, method)
        (values,) = method.bootstrap(one_sample, size, CHOOSING).roots
        return np.asarray(values[~np.isnan(values)])

    return roots


def _checked_size(m: float, batch: Batch, method: Resampling) -> int:
    """The size rounded down. `ValueError` if the method cannot resample at it."""
    low = method.min_size(batch)
    high = method.scheme.max_size(batch.n)
    if not low <= m < high + 1:
        raise ValueError(f"roots(m) needs an m from {low} to {high}, not {m:g}")
    if not method.suits(batch, int(m)):
        raise ValueError(f"roots({int(m)}) cannot shrink {batch.units.describe()} in proportion")
    return int(m)
