"""A user's function as a statistic."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field

from bootstudy.components.options import Flag, Name, Several
from bootstudy.engine.indices import Indices
from bootstudy.numerics.arrays import Array, Chunk
from bootstudy.samples.layout import Layout, Positions, take_columns
from bootstudy.statistics.base import BoundStatistic, Statistic
from bootstudy.statistics.capabilities import Weighted
from bootstudy.statistics.clusters import bind_over_clusters
from bootstudy.statistics.inputs import Inputs
from bootstudy.statistics.structured import StructuredStatistic
from bootstudy.statistics.traits import Traits
from bootstudy.statistics.user.compiled import Compiled, Verdict
from bootstudy.statistics.user.compiling import NotCompilable
from bootstudy.statistics.user.trials import refuse_erratic, trial_resamples, weights_differ_from_repeats
from bootstudy.user_code.arguments import CallConvention
from bootstudy.user_code.frozen import is_numba
from bootstudy.user_code.function import UserComponent
from bootstudy.user_code.results import describe_result
from bootstudy.user_code.source import Arguments

# The fields that record what binding found out. They stay out of the fingerprint, since they follow from the function.
_SETTLED_BY_BINDING = ("takes_weights", "mishandles_weights", "is_compiled", "trial_warning")
_NOT_PLAIN = "it is given a data frame or text, or several columns under one name"


class UserStatistic(UserComponent, Statistic):
    """`f(x)` or `f(x, axis)`. Several columns arrive as `CallConvention` says."""

    offers = ("axis",)

    column: Several[Name] | None = Field(default=None, description="Which columns, in order.")  # type: ignore[assignment]
    compile: Flag = Field(default=False, description="Compile it with Numba, into the loop over resamples.")

    # How the function gets its columns; None where they go by position. The name of this field is in fingerprints.
    handover: CallConvention | None = Field(default=None, exclude=True)
    # Whether its parameter `weights` is for the weights of the rows, and not for a column or an option.
    takes_weights: bool = Field(default=False, exclude=True)
    # What its trial showed.
    mishandles_weights: bool = Field(default=False, exclude=True)
    is_compiled: bool = Field(default=False, exclude=True)
    trial_warning: str | None = Field(default=None, exclude=True)

    @property
    def offered(self) -> tuple[str, ...]:
        return (*self.offers, "weights") if self.takes_weights else self.offers

    @property
    def traits(self) -> Traits:
        if self.mishandles_weights:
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

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        definition = super().definition(defaults=defaults)
        return {key: value for key, value in definition.items() if key not in _SETTLED_BY_BINDING}

    # Binding.

    def bind(self, layout: Layout, trial: Array) -> BoundStatistic:
        if not self.takes_weights and self._weights_are_of_rows(layout):
            return self.with_options(takes_weights=True).bind(layout, trial)
        if layout.structure == "rows":
            bound, reads = self._bind_to_rows(layout, trial)
            return BoundStatistic(bound, reads, bound._describe_columns(layout, reads), bound._warnings(layout, reads))
        return self._bind_to_units(layout, trial)

    def for_weights(self) -> Self:
        """This statistic, taking a parameter `weights` for the weights of the rows unless an option gives it."""
        return self.with_options(takes_weights=self._has_open_weights)

    @property
    def _has_open_weights(self) -> bool:
        return "weights" in self.function.parameters and "weights" not in self.function.options

    def _weights_are_of_rows(self, layout: Layout) -> bool:
        """Whether the function has a parameter `weights` that neither an option nor a column is meant for."""
        if not self._has_open_weights:
            return False
        required = self.function.required(besides=self.offers)
        if "weights" not in required:
            return True
        column_count = len(self.column) if self.column else layout.without_units.width
        return len(required) > column_count and layout.find("weights") is None

    def _bind_to_rows(self, layout: Layout, trial: Array) -> tuple[Self, Positions]:
        """The statistic for independent rows, and the columns that it reads."""
        chosen = tuple(map(layout.position, self.column)) if self.column else layout.all_positions
        chosen_layout = layout.select(chosen)
        sample = take_columns(trial, chosen)[0]

        def call_on_trial(convention: CallConvention) -> Array:
            return _numbers(self.function.call_on_sample(convention.arguments(sample), axis=0), count=1)

        convention = CallConvention.plan(self, chosen_layout, chosen_layout.all_positions)
        convention = convention.tried(chosen_layout, call_on_trial)
        if convention.form not in ("names", "frame"):
            return self._after_trial(sample), chosen
        reads = tuple(chosen[j] for j in convention.positions)
        by_name = self.with_options(handover=convention.renumbered())
        return by_name._after_trial(take_columns(trial, reads)[0]), reads

    def _bind_to_units(self, layout: Layout, trial: Array) -> BoundStatistic:
        """Bind it to groups or clusters. A function that asks for neither is taken over all the rows of clusters."""
        chosen = (*map(layout.position, self.column), *layout.numbering) if self.column else layout.all_positions
        chosen_layout = layout.select(chosen)
        convention = CallConvention.plan(self, chosen_layout, chosen_layout.all_positions)
        if convention.form == "groups" or chosen_layout.numbering[0] in convention.positions:
            of_units = UserOfUnits(of=self, handover=convention, structure=layout.structure)
            of_units = of_units.after_trial(trial[0, list(chosen)])
            warnings = (of_units.trial_warning,) if of_units.trial_warning else ()
            return BoundStatistic(of_units, chosen, convention.describe(self.name, chosen_layout), warnings)
        if layout.groups:
            raise ValueError(
                f"{self.name} takes one sample, but the data have {layout.describe()}; use it as `of` in difference"
            )
        return bind_over_clusters(self, layout, trial)

    def _after_trial(self, sample: Array) -> Self:
        """This statistic, with what one sample shows of its compiled form and of its use of weights."""
        verdict = self.try_compiling(self._compiled, sample, strata=[np.arange(sample.shape[-1])])
        mishandles = self.takes_weights and weights_differ_from_repeats(self.compute, self._under_weights, sample)
        return self.with_options(
            is_compiled=verdict.is_compiled, trial_warning=verdict.warning, mishandles_weights=mishandles
        )

    @property
    def may_compile(self) -> bool:
        """Whether the spec asks for `compile`, or the user has decorated the function for Numba."""
        return self.compile or is_numba(self.function.function)

    def try_compiling(self, compiled: Compiled, sample: Array, strata: Sequence[Array]) -> Verdict:
        """Compare a compiled form with Python, on resamples from each of these sets of the sample's rows."""
        if not self.may_compile:
            return Verdict(is_compiled=False)
        return compiled.verdict(trial_resamples(sample, strata), is_asked_for=self.compile)

    def _warnings(self, layout: Layout, reads: Positions) -> tuple[str, ...]:
        warnings = []
        if self.handover is None:
            convention = CallConvention.plan(self, layout.select(reads), tuple(range(len(reads))))
            if convention.warning:
                warnings.append(convention.warning)
        if self.trial_warning:
            warnings.append(self.trial_warning)
        return tuple(warnings)

    def _describe_columns(self, layout: Layout, reads: Positions) -> str | None:
        if not layout.names:
            return None
        if self.handover:
            form = self.handover.form
        else:
            form = "columns" if self._takes_columns else "array"
        return CallConvention(form, reads).describe(self.name, layout)

    def check(self, x: Array) -> None:
        refuse_erratic(self, self._one_by_one, x)

    # Computing.

    def compute(self, x: Array) -> Array:
        return self._compute_in_place(x.copy())

    def on_chunks(self, chunks: Iterable[Chunk], shape: tuple[int, int]) -> Array:
        values = np.empty(shape)
        for row, part, resamples in chunks:  # these are scratch already, so the copy is spared
            values[row, part] = self._compute_in_place(resamples)
        return values

    def resampled(self, x: Array, indices: Indices) -> Array:
        if self.is_compiled:
            return self._compiled.resampled(x, indices)
        return super().resampled(x, indices)

    @property
    def weighted(self) -> Weighted | None:
        if self.takes_weights and not self.mishandles_weights:
            return self._under_weights
        return None

    def _under_weights(self, x: Array, weights: Array) -> Array:
        values = []
        for sample, weightings in zip(x, weights, strict=True):
            calls = (self._arguments(sample.copy(), weighting.copy()) for weighting in weightings)
            values += self.function.call_on_samples(calls, axis=0)
        return _number_of_each(values).reshape(weights.shape[:2])

    def _compute_in_place(self, x: Array) -> Array:
        """The (R,) values on samples that the function may sort or overwrite, from one call if it takes `axis`."""
        if self.is_compiled:
            return self._compiled.compute(x)
        is_stackable = (x.ndim == 2 or self._takes_columns) and not (self._takes_frame or self._needs_weights)
        if "axis" in self.function.parameters and is_stackable:
            return _numbers(
                self.function.call_on_sample(self._as_arguments(self._stacked_arguments(x)), axis=-1), len(x)
            )
        return self._one_by_one(x)

    def _one_by_one(self, x: Array) -> Array:
        """The (R,) values from a call for each sample."""
        if self.is_compiled:
            return self._compiled.compute(x)
        if self._takes_frame or self._needs_weights:
            calls = map(self._arguments, x)
        else:
            calls = map(self._as_arguments, zip(*self._stacked_arguments(x), strict=True))
        return _number_of_each(self.function.call_on_samples(calls, axis=0))

    # Calling the function.

    @property
    def _takes_columns(self) -> bool:
        """Whether the function has a parameter for each column, and not one for them all."""
        return len(self.function.required(besides=self.offered)) > 1

    @property
    def _takes_frame(self) -> bool:
        """Whether the function gets a data frame, text or a matrix, and so more than plain columns of numbers."""
        return self.handover is not None and not self.handover.gives_plain_columns

    @property
    def _needs_weights(self) -> bool:
        """Whether the function must be given weights even for the plain sample."""
        return self.takes_weights and "weights" in self.function.required()

    def _stacked_arguments(self, x: Array) -> list[Array]:
        """For each parameter, a view with its argument in each sample: (R, n), or (R, n, c) for all the columns."""
        if x.ndim == 2:
            return [x]
        if self._takes_columns:
            return list(x.swapaxes(0, 1))
        return [x.swapaxes(1, 2)]

    def _as_arguments(self, columns: Sequence[Array]) -> Arguments:
        """The arguments that give each of these to its parameter."""
        if self.handover:
            return [], dict(zip(self.handover.names, columns, strict=True))
        return columns, {}

    def _arguments(self, sample: Array, weights: Array | None = None) -> Arguments:
        """The arguments for one sample, with the weights of its rows if it has or needs any."""
        if self.handover and self._takes_frame:
            positional, named = self.handover.arguments(sample)
        else:
            positional, named = self._as_arguments([stack[0] for stack in self._stacked_arguments(sample[None])])
        if weights is not None:
            named["weights"] = weights
        elif self._needs_weights:
            named["weights"] = np.ones(sample.shape[-1])
        return positional, named

    @property
    def _compiled(self) -> Compiled:
        return Compiled(self.function, self._views)

    def _views(self, scratch: Array) -> Arguments:
        """The arguments of the compiled function, as views of one (c, m) resample."""
        if self._takes_frame:
            raise NotCompilable(_NOT_PLAIN)
        if self._needs_weights:
            raise NotCompilable("its `weights` has no default, such as None")
        stack_of_one = scratch if len(scratch) == 1 else scratch[None]
        return self._as_arguments([stack[0] for stack in self._stacked_arguments(stack_of_one)])


class UserOfUnits(StructuredStatistic):
    """A user's function of an array per group, or of columns among which is that of the groups or clusters."""

    of: UserStatistic
    handover: CallConvention
    is_compiled: bool = False
    trial_warning: str | None = None

    @property
    def traits(self) -> Traits:
        return super().traits._replace(cost=100, compiled=self.is_compiled)

    def after_trial(self, sample: Array) -> Self:
        """This statistic, with what one sample shows of its compiled form."""
        strata = self.units(sample[None]).split(np.arange(sample.shape[-1]))
        verdict = self.of.try_compiling(self._compiled, sample, strata)
        return self.with_options(is_compiled=verdict.is_compiled, trial_warning=verdict.warning)

    @property
    def _compiled(self) -> Compiled:
        return Compiled(self.of.function, self._views)

    def _views(self, scratch: Array) -> Arguments:
        """The arguments of the compiled function, as views of one (c, m) resample."""
        if self.handover.form == "groups":
            values = scratch[0] if len(scratch) == 2 else scratch[:-1]
            groups = self.units(scratch[None]).split(values)
            return [groups[j].T for j in self.handover.positions], {}
        if self.handover.form != "names" or not self.handover.gives_plain_columns:
            raise NotCompilable(_NOT_PLAIN)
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
            return self._compiled.compute(x)
        return _number_of_each(self.of.function.call_on_samples(map(self.handover.arguments, x), axis=0))

    def check(self, x: Array) -> None:
        refuse_erratic(self, self._one_by_one, x)


def _numbers(result: Any, count: int) -> Array:
    """What the function returned, as `count` floats. `TypeError` if it is anything else."""
    values = np.asarray(result)
    if values.size != count or values.dtype.kind not in "biuf":
        raise TypeError("a statistic must return one real number per sample")
    return values.reshape(count).astype(float)


def _number_of_each(results: list[Any]) -> Array:
    """What the function returned in a call for each sample, as floats. `TypeError` names any other result."""
    try:
        return _numbers(results, len(results))
    except (TypeError, ValueError):
        for result in results:
            if np.size(result) != 1 or np.asarray(result).dtype.kind not in "biuf":
                problem = f"a statistic must return one real number per sample, not {describe_result(result)}"
                raise TypeError(problem) from None
        raise
