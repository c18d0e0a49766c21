"""A user's function as a statistic."""

from collections.abc import Sequence
from operator import call
from typing import Any, Self

import numpy as np
from pydantic import Field

from bootstudy.components.options import Flag, Name, Several
from bootstudy.engine.indices import Indices
from bootstudy.numerics.arrays import Array
from bootstudy.samples.layout import Layout, Positions, take_columns
from bootstudy.statistics.base import BoundStatistic, Statistic
from bootstudy.statistics.capabilities import Weighted
from bootstudy.statistics.clusters import bind_over_clusters
from bootstudy.statistics.inputs import Inputs
from bootstudy.statistics.structured import StructuredStatistic
from bootstudy.statistics.traits import Traits
from bootstudy.statistics.user.compiled import Compiled, trial_resamples
from bootstudy.statistics.user.compiling import NotCompilable
from bootstudy.statistics.user.trials import misweighs, refuse_erratic
from bootstudy.user_code.arguments import CallConvention
from bootstudy.user_code.frozen import is_numba
from bootstudy.user_code.function import UserComponent

# What binding finds out. No number depends on it beside the function itself.
_FOUND = ("weighs", "misweighs", "is_compiled", "remark")


class UserStatistic(UserComponent, Statistic):
    """`f(x)` or `f(x, axis)`. Several columns arrive as `CallConvention` says."""

    offers = ("axis",)

    column: Several[Name] | None = Field(default=None, description="Which columns, in order.")  # type: ignore[assignment]
    compile: Flag = Field(default=False, description="Compile it with Numba, into the loop over resamples.")
    is_compiled: bool = Field(default=False, exclude=True)
    remark: str | None = Field(default=None, exclude=True)  # a warning from its trial
    # None where the columns go by position.
    handover: CallConvention | None = Field(default=None, exclude=True)

    # Whether its parameter `weights` is for the weights of the rows, and not for a column or an option.
    weighs: bool = Field(default=False, exclude=True)
    misweighs: bool = Field(default=False, exclude=True)  # as a trial showed

    @property
    def offered(self) -> tuple[str, ...]:
        return (*self.offers, "weights") if self.weighs else self.offers

    @property
    def traits(self) -> Traits:
        if self.misweighs:
            advice = "with whole `weights` it should give what it gives on the rows repeated so often, and does not"
        else:
            advice = "give it a parameter `weights`"
        # Beside a call from Python for each resample, the indices cost nothing.
        gains_by_sharing = self.is_compiled or "axis" in self.function.parameters
        return Traits(
            weights_advice=advice,
            cost=11 if self.is_compiled else 60,
            sharing="rows" if gains_by_sharing else None,
            compiled=self.is_compiled,
        )

    @property
    def inputs(self) -> Inputs:
        return Inputs(
            roles={"column": self.column},
            width=None,
            structures=("rows", "groups", "clusters"),
            by_position=self.is_released,
            needs_largest_trial=self.may_compile,
            width_in_file=len(self.function.required(besides=self.offered)) if self._takes_columns else None,
            wide="tuple",
        )

    def bind(self, layout: Layout, trial: Array) -> BoundStatistic:
        if not self.weighs and self._weights_are_free(layout):
            return self.with_options(weighs=True).bind(layout, trial)
        if layout.structure == "rows":
            bound, reads = self._on_rows(layout, trial)
            return BoundStatistic(bound, reads, bound._describe_columns(layout, reads), bound._warnings(layout, reads))
        chosen = (*map(layout.position, self.column), *layout.numbering) if self.column else layout.all_positions
        handover = CallConvention.plan(self, own := layout.select(chosen), own.all_positions)
        if handover.form == "groups" or own.numbering[0] in handover.positions:
            of_units = UserOfUnits(of=self, handover=handover, structure=layout.structure)
            of_units = of_units.tried(trial[0, [*chosen]])
            warnings = (of_units.remark,) if of_units.remark else ()
            return BoundStatistic(of_units, chosen, handover.describe(self.name, own), warnings)
        if layout.groups:
            raise ValueError(
                f"{self.name} takes one sample, and this has {layout.describe()}; use it as `of` in difference"
            )
        return bind_over_clusters(self, layout, trial)

    def for_weights(self) -> Self:
        return self.with_options(weighs="weights" in self.function.parameters.keys() - self.function.options.keys())

    def _weights_are_free(self, layout: Layout) -> bool:
        if not self.for_weights().weighs:
            return False
        required, width = (
            self.function.required(besides=self.offers),
            len(self.column or ()) or layout.without_units.width,
        )
        return "weights" not in required or (len(required) > width and layout.find("weights") is None)

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return {key: value for key, value in super().definition(defaults=defaults).items() if key not in _FOUND}

    @property
    def weighted(self) -> Weighted | None:
        return self.under_weights if self.weighs and not self.misweighs else None

    def under_weights(self, x: Array, weights: Array) -> Array:
        values = [[self._of_one(one.copy(), w.copy()) for w in own] for one, own in zip(x, weights, strict=True)]
        return _numbers(values, weights[..., 0].size).reshape(weights.shape[:2])

    def _on_rows(self, layout: Layout, trial: Array) -> tuple[Self, Positions]:
        chosen = tuple(map(layout.position, self.column)) if self.column else layout.all_positions
        own, sample = layout.select(chosen), take_columns(trial, chosen)[0]
        handover = CallConvention.plan(self, own, own.all_positions)
        handover = handover.tried(
            own, lambda way: _numbers(self.function.call_on_sample(way.arguments(sample), axis=0), 1)
        )
        if handover.form not in ("names", "frame"):
            return self._tried(sample), chosen
        reads = tuple(chosen[j] for j in handover.positions)
        return self.with_options(handover=handover.alone())._tried(take_columns(trial, reads)[0]), reads

    def _tried(self, sample: Array) -> Self:
        found = self.compiles(self._compiled, sample, [np.arange(sample.shape[-1])])
        return self.with_options(**found, misweighs=self.weighs and misweighs(self.compute, self.under_weights, sample))

    @property
    def may_compile(self) -> bool:
        return self.compile or is_numba(self.function.function)

    def compiles(self, compiled: Compiled, sample: Array, strata: Sequence[Array]) -> dict[str, Any]:
        """The options that a trial settles."""
        if not self.may_compile:
            return {}
        is_compiled, remark = compiled.verdict(trial_resamples(sample, strata), is_asked_for=self.compile)
        return {"is_compiled": is_compiled, "remark": remark}

    @property
    def _compiled(self) -> Compiled:
        def views(scratch: Array) -> tuple[Sequence[Any], dict[str, Any]]:
            if self._takes_frame:
                raise NotCompilable("it is given a data frame or text")
            if self._needs_weights:
                raise NotCompilable("its `weights` has no default, such as None")
            columns = [column[0] for column in self._arguments(scratch if len(scratch) == 1 else scratch[None])]
            return ([], dict(zip(self.handover.names, columns, strict=True))) if self.handover else (columns, {})

        return Compiled(self.function, views)

    def resampled(self, x: Array, indices: Indices) -> Array:
        return self._compiled.resampled(x, indices) if self.is_compiled else super().resampled(x, indices)

    def _warnings(self, layout: Layout, reads: Positions) -> tuple[str, ...]:
        warnings = [self.remark]
        if not self.handover:
            warnings.insert(0, CallConvention.plan(self, layout.select(reads), tuple(range(len(reads)))).doubt)
        return tuple(warning for warning in warnings if warning)

    def _describe_columns(self, layout: Layout, reads: Positions) -> str | None:
        form = self.handover.form if self.handover else "columns" if self._takes_columns else "array"
        return CallConvention(form, reads).describe(self.name, layout) if layout.names else None

    def compute(self, x: Array) -> Array:
        return self._on_resamples(x.copy())  # the function may sort or overwrite what it is given

    def _on_resamples(self, x: Array) -> Array:
        if self.is_compiled:
            return self._compiled.compute(x)
        is_stackable = (x.ndim == 2 or self._takes_columns) and not (self._takes_frame or self._needs_weights)
        if "axis" in self.function.parameters and is_stackable:
            return _numbers(self._call(self._arguments(x), axis=-1), len(x))
        return self._one_by_one(x)

    def on_chunks(self, chunks: Any, shape: tuple[int, int]) -> Array:
        out = np.empty(shape)
        for row, part, values in chunks:  # these are scratch already, so the copy is spared
            out[row, part] = self._on_resamples(values)
        return out

    def check(self, x: Array) -> None:
        refuse_erratic(self, self._one_by_one, x)

    @property
    def _takes_columns(self) -> bool:
        return len(self.function.required(besides=self.offered)) > 1

    @property
    def _takes_frame(self) -> bool:
        return self.handover is not None and (self.handover.form == "frame" or any(self.handover.levels))

    def _arguments(self, x: Array) -> list[Array]:
        if x.ndim == 2:
            return [x]
        return list(x.swapaxes(0, 1)) if self._takes_columns else [x.swapaxes(1, 2)]

    def _call(self, columns: Any, **offered: Any) -> Any:
        if self.handover:
            return self.function(**dict(zip(self.handover.names, columns, strict=True)), **offered)
        return self.function(*columns, **offered)

    @property
    def _needs_weights(self) -> bool:
        return self.weighs and "weights" in self.function.required()

    def _of_one(self, sample: Array, weights: Array | None = None) -> Any:
        weights = np.ones(sample.shape[-1]) if weights is None and self._needs_weights else weights
        offered = {"axis": 0} | ({} if weights is None else {"weights": weights})
        if self.handover and self._takes_frame:
            return self.function.call_on_sample(self.handover.arguments(sample), **offered)
        return self._call([column[0] for column in self._arguments(sample[None])], **offered)

    def _one_by_one(self, x: Array) -> Array:
        if self.is_compiled:
            return self._compiled.compute(x)
        if self._takes_frame or self._needs_weights:
            return _numbers([self._of_one(one) for one in x], len(x))
        samples = zip(*self._arguments(x), strict=True)
        if self.handover:
            return _numbers([self._call(columns, axis=0) for columns in samples], len(x))
        use, keywords = self.function.use, self.function.keywords({"axis": 0})
        return _numbers([use(call, *columns, **keywords) for columns in samples], len(x))


class UserOfUnits(StructuredStatistic):
    """A user's function of an array per group, or of columns among which is that of the groups or clusters."""

    of: UserStatistic
    handover: CallConvention
    is_compiled: bool = False
    remark: str | None = None

    @property
    def traits(self) -> Traits:
        return super().traits._replace(cost=100, compiled=self.is_compiled)

    def tried(self, sample: Array) -> Self:
        strata = self.units(sample[None]).split(np.arange(sample.shape[-1]))
        return self.with_options(**self.of.compiles(Compiled(self.of.function, self._views), sample, strata))

    def _views(self, scratch: Array) -> tuple[Sequence[Any], dict[str, Any]]:
        if self.handover.form == "groups":
            groups = self.units(scratch[None]).split(scratch[0] if len(scratch) == 2 else scratch[:-1])
            return [groups[j].T for j in self.handover.positions], {}
        if self.handover.form != "names" or any(self.handover.levels):
            raise NotCompilable("it is given a data frame or text")
        return [], {name: scratch[j] for name, j in zip(self.handover.names, self.handover.positions, strict=True)}

    @property
    def name(self) -> str:
        return self.of.name

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return self.of.definition(defaults=defaults) | {"handover": self.handover.definition()}

    def compute(self, x: Array) -> Array:
        is_stackable = self.handover.form == "groups" and x.shape[1] == 2 and not self.is_compiled
        if is_stackable and "axis" in self.of.function.parameters:
            groups = self.units(x).split(x[:, 0])
            return _numbers(self.of.function(*(groups[j].copy() for j in self.handover.positions), axis=-1), len(x))
        return self._one_by_one(x)

    def _one_by_one(self, x: Array) -> Array:
        if self.is_compiled:
            return Compiled(self.of.function, self._views).compute(x)
        return _numbers([self.of.function.call_on_sample(self.handover.arguments(one), axis=0) for one in x], len(x))

    def check(self, x: Array) -> None:
        refuse_erratic(self, self._one_by_one, x)


def _numbers(result: Any, count: int) -> Array:
    values = np.asarray(result)
    if values.size != count or values.dtype.kind not in "biuf":
        raise TypeError("a statistic must return one real number per sample")
    return values.reshape(count).astype(float)
