"""How users' methods and rules are called, one sample at a time."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from pydantic import Field

from bootstudy.components.component import Names, fingerprint
from bootstudy.methods.columns import Columns
from bootstudy.methods.context import CellContext
from bootstudy.methods.resampling import Resampling
from bootstudy.numerics.arrays import Array
from bootstudy.resampling.batch import Batch
from bootstudy.samples.layout import Positions
from bootstudy.user_code.arguments import CallConvention
from bootstudy.user_code.calling import global_generators, user_code_scope
from bootstudy.user_code.function import UserComponent
from bootstudy.user_code.results import describe_result
from bootstudy.user_code.source import Arguments, Replications

T = TypeVar("T")
_OF_RESAMPLES = ("replicates", "roots", "m")


class TakesSamples(UserComponent):
    """A user's function that is called with one sample at a time."""

    handover: CallConvention | None = Field(default=None, exclude=True)

    def asks_for(self, *names: str) -> bool:
        """Whether the function has a parameter for any of these offers."""
        return any(name in self.function.parameters and name in self.offers for name in names)

    @property
    def own_reads(self) -> Positions:
        """The columns that the function gets. Groups are no columns, and have no missing values."""
        return self.handover.positions if self.handover and self.handover.form != "groups" else ()

    @property
    def stated_term(self) -> str | None:
        term = self.function.options.get("term")
        return None if term is None else str(term)

    def with_call_convention(self, context: CellContext, **offered: Any) -> Self:
        """This component with its call convention settled, and tried on the cell's trial sample if there is one."""
        convention = CallConvention.plan(self, context.layout, context.reads)
        trial = context.trial
        if trial is not None:

            def call(candidate: CallConvention) -> Any:
                with user_code_scope(), global_generators():
                    arguments = candidate.arguments(trial)
                    return self.function.call_on_sample(arguments, rng=np.random.default_rng(0), **offered)

            convention = convention.tried(context.layout, call)
        sentence = convention.describe(self.name, context.layout)
        if sentence:
            context.assume(sentence)
        return self.with_options(handover=convention)

    def told_its_term(self, context: CellContext) -> Self:
        """This component with the term of the cell's estimand as an option, if the function has a parameter for it."""
        is_open = "term" in self.function.parameters and "term" not in self.function.options
        if context.aim is None or not is_open or context.layout.find("term") is not None:
            return self
        return self.with_options(function=self.function.with_option("term", context.aim.term))

    def calls(
        self, batch: Batch, purpose: str, read: Callable[[Any], T], per_sample: Mapping[str, Any], **offered: Any
    ) -> AbstractContextManager[Callable[[int], T]]:
        """Inside, a function that calls the user's on the sample at a row, and gives what `read` makes of the result.

        The user's function gets a generator that no other method draws from. `per_sample` holds the offers that have an
        entry for each sample, and `offered` those that are the same for all.
        """
        convention = self.handover
        assert convention is not None
        common = self.function.keywords(offered)
        varying = {name: values for name, values in per_sample.items() if name in self.function.parameters}

        def arguments(row: int) -> Arguments:
            positional, named = convention.arguments(batch.source[row])
            return positional, {name: values[row] for name, values in varying.items()} | common | named

        keys = batch.streams.derive(purpose).keys.tolist()
        numbers = [-1] * len(batch) if batch.replications is None else batch.replications.tolist()
        return self.function.replicated(Replications(arguments, keys, numbers), read)

    def call_on_each_sample(
        self,
        batch: Batch,
        purpose: str,
        read: Callable[[Any], T],
        per_sample: Mapping[str, Any] = {},
        *,
        depends_on: str = "",
        **offered: Any,
    ) -> list[T]:
        """The `calls` for all the samples. Equal components share their results, unless they differ in `depends_on`."""
        key = purpose, self.function, fingerprint(self.definition()), depends_on
        with self.calls(batch, purpose, read, per_sample, **offered) as call:
            return [batch.cached_for(row, key, partial(call, row)) for row in range(len(batch))]


class UserMethod(TakesSamples, Resampling):
    """A function that may ask for the statistic's `estimate`, and for `replicates`, `roots` and `m` of a bootstrap."""

    offers: ClassVar[Names] = ("estimate", *_OF_RESAMPLES, "rng", "n")

    @property
    def needs_statistic(self) -> bool:
        return self.asks_for("estimate", *_OF_RESAMPLES)

    @property
    def draws(self) -> bool:
        return self.asks_for(*_OF_RESAMPLES)

    @property
    def settings(self) -> dict[str, Any]:
        """The offers that are the same for every sample."""
        return {}

    @property
    def leaves_data_to_user(self) -> bool:
        return not self.needs_statistic

    def prepare(self, context: CellContext) -> Self:
        return super().prepare(context).told_its_term(context)

    def settle(self, context: CellContext) -> Self:
        bound = super().settle(context)
        return bound.with_call_convention(context, n=context.n, **bound.settings)

    def warning(self, context: CellContext) -> str | None:
        if self.handover is not None and self.handover.warning:
            return self.handover.warning
        return super().warning(context)

    def cost(self, context: CellContext) -> float:
        cost_of_call = 1e5
        return super().cost(context) + cost_of_call if self.draws else cost_of_call

    def unused_options(self) -> dict[str, str]:
        unused = super().unused_options()
        if not (self.asks_for("roots") or self.m.compares_roots):
            unused["tau"] = "the function does not ask for `roots`"
        if not self.draws:
            unused |= dict.fromkeys(("m", "resamples", "scheme"), "the function asks for no replicates")
        return {key: reason for key, reason in unused.items() if key not in self.function.options}

    def results(self, batch: Batch, read: Callable[[Any], T]) -> tuple[list[T], Columns]:
        """What `read` makes of the result for each sample, and the counts of the bootstrap if one was asked for."""
        per_sample: dict[str, Any] = {}
        if self.asks_for("estimate"):
            per_sample["estimate"], _ = self.centres(batch)
        counts: Columns = {}
        if self.draws:
            boot = self.bootstrap(batch)
            counts = boot.counts()
            per_sample |= {"replicates": _defined(boot.values), "roots": _defined(boot.roots), "m": counts["m"]}
        offered: dict[str, Any] = {"n": batch.n} if "n" in self.offers else {}
        results = self.call_on_each_sample(
            batch, f"user's {self.family_name}", read, per_sample, **offered, **self.settings
        )
        return results, counts


def _defined(values: Array) -> list[Array]:
    return [row[~np.isnan(row)] for row in values]


def one_number(subject: str, result: Any) -> float:
    """A result of a user's function as a float. `TypeError`, which names the `subject`, if it is no real number."""
    values = np.asarray(result)
    if values.size != 1:
        raise TypeError(f"{subject} must be one real number, not {values.size} values")
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{subject} must be one real number, not {describe_result(result)}")
    return float(values.item())
