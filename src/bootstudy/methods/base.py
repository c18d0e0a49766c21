"""The base of all methods."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import ClassVar, Literal, Self

from bootstudy.components.component import Component
from bootstudy.data_files.columns import Wide
from bootstudy.expressions.formula import Formula
from bootstudy.methods.columns import Columns, Declared, SampleOutcomes
from bootstudy.methods.context import CellContext
from bootstudy.methods.replicates import Replicates
from bootstudy.numerics.arrays import Number
from bootstudy.resampling.batch import Batch
from bootstudy.resampling.models.base import CandidateModel
from bootstudy.resampling.schemes.base import Scheme
from bootstudy.resampling.schemes.context import Hypothesis
from bootstudy.samples.layout import Positions
from bootstudy.statistics.base import Statistic

ImplicitNull = Literal["true value", "no difference"]


class Method(Component):
    """Turns each sample of a batch into an outcome. A subclass needs `apply`; the other hooks have defaults."""

    # The columns that `apply` may give, beside those that the base classes declare.
    outputs: ClassVar[Declared] = {"constant": "flag"}
    # The columns without which its kind has no measure.
    essential_outputs: ClassVar[tuple[str, ...]] = ()
    # What it takes several columns of one's own data for, if no statistic is named.
    wide: ClassVar[Wide] = "tuple"
    # Whether it depends on the order of the rows by itself, and not through a scheme.
    reads_order: ClassVar[bool] = False
    # Whether it can give the true value of each sample itself, for `truth: returned`.
    may_return_truth: ClassVar[bool] = False

    # What it needs, and what it assumes.

    @property
    def needs_truth(self) -> bool:
        """Whether the method is of no use in a study that has no true value."""
        return True

    @property
    def needs_statistic(self) -> bool:
        """Whether the method computes the statistic, and so refuses an estimand that only has a name."""
        return True

    @property
    def uses_statistic(self) -> bool:
        """Whether the method makes use of a statistic if the spec names one, even if it can do without."""
        return self.needs_statistic

    @property
    def tests_truth(self) -> bool:
        """Whether the method, if it is a test and is given no `null_value`, tests the true value."""
        return True

    @property
    def implicit_null(self) -> ImplicitNull | None:
        """What a test without a `null_value` tests. None for any other method, and where that is not known."""
        return None

    def null_holds(self, context: CellContext) -> bool | None:
        """Whether the null hypothesis of the bound method is true in the cell.

        None leaves it to a comparison of the `null_value` with the true value, if there are both.
        """
        return None

    @property
    def assumes_independence(self) -> bool:
        """Whether the method is known to treat a series as independent rows."""
        return False

    @property
    def ignores_clusters(self) -> bool:
        """Whether the method is known to treat rows in clusters as independent."""
        return False

    def needs_finite_variance(self, n: int) -> bool:
        """Whether the bound method is known to fail where the statistic has no finite variance."""
        return False

    @property
    def stated_term(self) -> str | None:
        """The one term that the spec has told the method to give, if any."""
        return None

    @property
    def own_reads(self) -> Positions:
        """The columns that the bound method reads by itself, and not through the statistic."""
        return ()

    @property
    def leaves_data_to_user(self) -> bool:
        """Whether a user's function gets the data, and nothing built in computes on them."""
        return False

    @property
    def leaves_data_to_statistic(self) -> bool:
        """Whether the bound method computes on the data through its statistic alone, and otherwise only copies rows."""
        if self.candidate_models:
            return False
        return all(part.leaves_data_to_statistic for _, part in self if isinstance(part, Method))

    def columns(self) -> Declared:
        """The type of each column that the outcome may have: the `outputs` of this class and of its bases."""
        declared: Declared = {}
        for cls in reversed(type(self).__mro__):
            declared |= vars(cls).get("outputs", {})
        return declared

    # Binding it to a cell.

    def bind(self, context: CellContext) -> "Method":
        """The method with its defaults settled for the cell. `ValueError` if it cannot work there.

        This is the entry point of binding. A subclass puts its own checks and defaults into `settle`, and overrides
        this only to act before all of its bases.
        """
        if self.needs_statistic and not context.statistic.traits.computable:
            if context.aim:
                raise ValueError(f"{self.name} computes a statistic; give it one, as in `statistic: mean`")
            raise ValueError(f"{self.name} computes the statistic, which has no `name`; give it one, or a function")
        if context.returns_truth and not self.may_return_truth:
            raise ValueError(f"`truth: returned` is for an analysis, and the {self.family_name} {self.name} is none")
        context = context.testing(self.hypothesis(context))
        bound = self.prepare(context).settle(context)
        if context.layout.is_series and bound.assumes_independence:
            context.assume(f"{bound.describe()} treats the time series as independent rows.", prominent=True)
        if context.units.clusters and bound.ignores_clusters:
            context.assume(f"{bound.describe()} treats the rows of clusters as independent.", prominent=True)
        return bound

    def hypothesis(self, context: CellContext) -> Hypothesis:
        """The null value of the method in the cell, which a scheme may impose on the resamples."""
        return Hypothesis()

    def prepare(self, context: CellContext) -> Self:
        """The method with those options filled in that `settle` relies on, in this class or in any base.

        Only `bind` runs this hook. A method that is an option of another, as an `se` is, is just settled.
        """
        return self

    def settle(self, context: CellContext) -> Self:
        """The method with its options checked and its defaults filled in. `ValueError` if it cannot work in the cell.

        This is the hook of binding. It tells the user of what it settles, by `context.assume`. An override calls
        `super().settle` if a base has options to settle, and goes on with the copy that it returns.
        """
        return self

    # What it tells the design and the reports.

    def describe(self) -> str:
        """The name of the method for a note, together with that of its scheme or else of its standard error."""
        return self.name

    @property
    def stated_level(self) -> float | None:
        """The option `level` of an interval or a test. None for other methods."""
        return None

    @property
    def tests_unasked(self) -> bool:
        """Whether it tests a null value as a matter of course, although the spec has said nothing of a test."""
        return False

    @property
    def stated_side(self) -> str | None:
        """The option `side` of an interval or a test. None for other methods."""
        return None

    @property
    def stated_size(self) -> Formula | None:
        """The resample size m, if the method resamples at a size that no rule chooses."""
        return None

    @property
    def resample_count(self) -> int:
        """The option `resamples`, or 0 if the method has none."""
        return 0

    @property
    def bootstrapper(self) -> Callable[[Batch], Replicates] | None:
        """The function that gives the bootstrap replicates of a batch, if the method rests on those."""
        return None

    @property
    def candidate_models(self) -> tuple[CandidateModel, ...]:
        """The models that the method chooses among or averages over."""
        return ()

    def sharing(self, statistic: Statistic) -> Self:
        """The bound method as it is under `fast`, where replications share their resamples if they gain by it."""
        shared = {option: part.sharing(statistic) for option, part in self if isinstance(part, Method | Scheme)}
        return self.with_options(**shared)

    @property
    def shared_by(self) -> int:
        """How many consecutive replications draw the method's resamples from one stream."""
        return max((scheme.traits.shared_by for scheme in self.parts_of_type(Scheme)), default=1)

    def warning(self, context: CellContext) -> str | None:
        """A sentence that says why the bound method, though possible, is a bad idea in the cell."""
        return None

    def cost(self, context: CellContext) -> float:
        """The rough work per sample, counted in indices drawn and summed."""
        return 30.0 * context.n

    # Applying it.

    @abstractmethod
    def apply(self, batch: Batch) -> Columns:
        """The columns of the outcome, each with an entry for every sample of the batch."""

    def outcome(self, batch: Batch) -> Columns:
        """The columns that `apply` gives, and those that follow from them for every method of the kind."""
        return self.apply(batch)

    @property
    def shared_call(self) -> Hashable | None:
        """What identifies the bound method's call of a user's function, if all methods with that call share it."""
        return None

    def apply_together(self, batch: Batch, methods: Sequence["Method"]) -> list[SampleOutcomes]:
        """The outcomes of these methods, which all have this one's `shared_call`. That is made once for each sample."""
        raise NotImplementedError

    def details(self, batch: Batch) -> dict[str, Number]:
        """The numbers that are shown beside the outcome for one's own data. A study does not store them."""
        return {}


def has_slow_jackknife(statistic: Statistic) -> bool:
    """Whether the jackknife counts in the `cost` of a method. That of a cheap statistic is too quick to matter."""
    return statistic.traits.cost > 10


def cost_of_jackknife(context: CellContext) -> float:
    """The rough work per sample of leaving out each unit in turn."""
    if has_slow_jackknife(context.statistic):
        return context.n**2 * context.statistic.traits.cost
    return 0
