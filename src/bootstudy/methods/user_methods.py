"""How users' methods and rules are called, one sample at a time."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from pydantic import Field

from bootstudy.components.component import Names, fingerprint
from bootstudy.methods.columns import Columns
from bootstudy.methods.context import CellContext
from bootstudy.methods.resampling import Resampling
from bootstudy.numerics.arrays import Array
from bootstudy.processes import board
from bootstudy.resampling.batch import Batch
from bootstudy.user_code.arguments import CallConvention
from bootstudy.user_code.calling import global_generators, user_code_scope
from bootstudy.user_code.function import UserComponent

T = TypeVar("T")
_OF_RESAMPLES = ("replicates", "roots", "m")


class TakesSamples(UserComponent):
    handover: CallConvention | None = Field(default=None, exclude=True)

    def asks_for(self, *names: str) -> bool:
        return any(name in self.function.parameters and name in self.offers for name in names)

    def handed(self, context: CellContext, **offered: Any) -> Self:
        """With its way of getting the sample settled."""
        handover, trial = CallConvention.plan(self, context.layout, context.reads), context.trial
        if trial is not None:

            def call(way: CallConvention) -> Any:
                with user_code_scope(), global_generators():
                    return self.function.call_on_sample(way.arguments(trial), rng=np.random.default_rng(0), **offered)

            handover = handover.tried(context.layout, call)
        if sentence := handover.describe(self.name, context.layout):
            context.assume(sentence)
        return self.with_options(handover=handover)

    def on_each(
        self, batch: Batch, purpose: str, read: Callable[[Any], T], each: Mapping[str, Any] = {}, **offered: Any
    ) -> list[T]:
        """What `read` makes of its result for each sample. It gets a generator that no other method draws from.

        `each` holds the offers that have an entry per sample.
        """
        handover, streams = self.handover, batch.streams.derive(purpose)
        assert handover is not None
        key = purpose, self.function, fingerprint(self.definition())
        with global_generators() as seed:

            def call(row: int) -> T:
                seed(rng := streams.generator(row))
                own = {name: values[row] for name, values in each.items()}
                positional, named = handover.arguments(batch.source[row])
                keywords = self.function.keywords({"rng": rng, **own, **offered, **named})
                board.current.narrow_to(-1 if batch.replications is None else batch.replications[row])
                try:  # a library may put off some of its work until the result is read, so that is timed too
                    return self.function.use(lambda function: read(function(*positional, **keywords)))
                finally:
                    board.current.narrow_to(-1)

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

    def settle(self, context: CellContext) -> Self:
        bound = super().settle(context)
        return bound.handed(context, n=context.n, **bound.settings)

    def warning(self, context: CellContext) -> str | None:
        return (self.handover and self.handover.warning) or super().warning(context)

    def cost(self, context: CellContext) -> float:
        return super().cost(context) * self.draws + 1e5

    def unused_options(self) -> dict[str, str]:
        idle = super().unused_options()
        if not (self.asks_for("roots") or self.m.compares_roots):
            idle["tau"] = "the function does not ask for `roots`"
        if not self.draws:
            idle |= dict.fromkeys(("m", "resamples", "scheme"), "the function asks for no replicates")
        return {key: reason for key, reason in idle.items() if key not in self.function.options}

    def results(self, batch: Batch, read: Callable[[Any], T]) -> tuple[list[T], Columns]:
        """With the counts of its bootstrap, if it asked for one."""
        each: dict[str, Any] = {"estimate": self.centres(batch)[0]} if self.asks_for("estimate") else {}
        counts: Columns = {}
        if self.draws:
            boot = self.bootstrap(batch)
            counts = boot.counts()
            each |= {"replicates": _defined(boot.values), "roots": _defined(boot.roots), "m": counts["m"]}
        offered = {"n": batch.n} if "n" in self.offers else {}
        return self.on_each(batch, f"user's {self.family_name}", read, each, **offered, **self.settings), counts


def _defined(values: Array) -> list[Array]:
    return [row[~np.isnan(row)] for row in values]


def one_number(what: str, result: Any) -> float:
    """A method's result as a number."""
    values = np.asarray(result)
    if values.size != 1 or values.dtype.kind not in "biuf":
        found = f"{values.size} values" if values.size != 1 else f"a {type(result).__name__}"
        raise TypeError(f"{what} must be one real number, not {found}")
    return float(values.item())
