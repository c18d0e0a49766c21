"""A coefficient of a linear, logistic or Poisson regression."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field

from bootstudy.components.options import Choice, Name
from bootstudy.components.text import listed
from bootstudy.engine.indices import Indices
from bootstudy.engine.unit_indices import UnitIndices
from bootstudy.errors import NotKnown, errors_of_option
from bootstudy.numerics.arrays import Array, pieces, total
from bootstudy.numerics.least_squares import Regression
from bootstudy.samples.layout import Layout, Positions, take_columns, with_column
from bootstudy.samples.population import Population
from bootstudy.samples.units import Units
from bootstudy.statistics.base import BoundStatistic, Statistic
from bootstudy.statistics.capabilities import (
    DegreesOfFreedom,
    Expand,
    Expansion,
    RegressionModel,
    Shortcuts,
    Terms,
    Weighted,
)
from bootstudy.statistics.clusters import expansion_in_clusters
from bootstudy.statistics.inputs import Inputs
from bootstudy.statistics.rates import ROOT_N, Rate, RateWarning, heavy_tails
from bootstudy.statistics.regression.errors import Sandwich
from bootstudy.statistics.regression.likelihood import last_step
from bootstudy.statistics.regression.model import ModelFormula
from bootstudy.statistics.regression.terms import categories_in_model, names_in_model
from bootstudy.statistics.regression.truth import true_coefficient, true_coefficient_of_groups
from bootstudy.statistics.structured import StructuredStatistic
from bootstudy.statistics.traits import Traits

# With more coefficients than this, each resample is fitted anew and not from sums of cross products.
MAX_COEFFICIENTS_BY_SUMS = 20
_SYNONYMS = {"gaussian": "linear", "normal": "linear", "binomial": "logistic", "logit": "logistic"}
Family = Choice[
    Annotated[Literal["linear", "logistic", "poisson"], BeforeValidator(lambda x: _SYNONYMS.get(str(x), x))]
]

REDUNDANT_COVARIATE = "A covariate that adds nothing to the others is left out, and costs no degree of freedom."


class Coefficient(StructuredStatistic, names=("coefficient",)):
    """One coefficient of a regression. It is undefined if its regressor is collinear or the data separated."""

    model: str = Field(description="Such as y ~ x + log(z) + x:z.")
    term: Name | None = Field(default=None, description="Which coefficient, if there are several beside the intercept.")
    family: Family = Field(default="linear", description="The kind of regression.")

    # Binding settles the rest. The parsed model has the term as its last regressor.
    parsed: ModelFormula | None = Field(default=None, exclude=True)
    # Where the term stands among the regressors as the model has them.
    position: int = Field(default=0, exclude=True)
    # Whether the column of the groups is the only one on the right of the model.
    of_groups_alone: bool = Field(default=False, exclude=True)
    # Whether the model has an effect for each cluster.
    fixed_effects: bool = Field(default=False, exclude=True)
    # As the trial showed: whether another regressor is discrete, and whether one is a combination of the rest.
    has_discrete_covariate: bool = Field(default=False, exclude=True)
    has_redundant_covariate: bool = Field(default=False, exclude=True)
    # The least rank of the regressors in a trial sample.
    usual_rank: int | None = Field(default=None, exclude=True)

    @property
    def traits(self) -> Traits:
        default_se = "cr2" if self.structure == "clusters" else "hc3"
        traits = super().traits._replace(smooth=True, neutral=0.0, default_se=default_se)
        if self.parsed is None:
            return traits
        k = self.coefficients
        any_size_will_do = self.structure == "groups" or self.fixed_effects
        starts_with_intercept = not self.parsed.regressors[0].variables
        return traits._replace(
            min_size=1 if any_size_will_do else (self.usual_rank or k),
            undefined_if=self._undefined_if(),
            permutable=k <= 2 and starts_with_intercept,
            cost=k * (k + 3) / 6 if self.is_linear else 100 * k,
            sharing="rows" if self._resamples_by_sums else None,
        )

    @property
    def model_terms(self) -> Terms[Statistic]:
        return Terms(self.term, lambda term: self.with_options(term=term), self._terms_instead_of)

    def _terms_instead_of(self, term: str, layout: Layout, trial: Array) -> list[str] | None:
        model = self._parsed_for(layout, trial)
        return None if model.has_term(term) else [regressor.name for regressor in model.regressors]

    @property
    def inputs(self) -> Inputs:
        return super().inputs._replace(
            structures=("rows", "groups", "clusters"),
            takes_text=True,
            pick=partial(names_in_model, self.model),
            pick_categories=partial(categories_in_model, self.model),
        )

    def _parsed_for(self, layout: Layout, trial: Array) -> ModelFormula:
        if not layout.names:
            raise ValueError("a model needs columns with names, as a table or a file with a header has")
        with errors_of_option("model"):
            return ModelFormula.parse(self.model, layout, trial)

    def bind(self, layout: Layout, trial: Array) -> BoundStatistic:
        model = self._parsed_for(layout, trial)
        cluster_column = layout.names[-1] if layout.structure == "clusters" else None
        with errors_of_option("term"):
            term_position = model.position(self.term, nuisance=cluster_column)
        covariates = list(model.regressors)
        term = covariates.pop(term_position)

        # The column that numbers the groups or clusters comes last, and is read even if the model does not use it.
        columns = sorted(model.columns, key=lambda name: layout.position(name) in layout.numbering)
        reads = tuple(dict.fromkeys([*map(layout.position, columns), *layout.numbering]))
        bound = self.with_options(
            parsed=replace(model, regressors=(*covariates, term), columns=tuple(columns)),
            structure=layout.structure,
            term=term.name,
            position=term_position,
            of_groups_alone=bool(layout.groups) and columns[1:] == [layout.names[-1]],
            fixed_effects=cluster_column in columns,
        )
        bound = bound._after_trial(take_columns(trial[:3], reads))
        return BoundStatistic(bound, reads, bound._describe_model(layout, reads))

    def _after_trial(self, trial: Array) -> Self:
        """This coefficient, with what a fit to the trial samples shows of its covariates."""
        with np.errstate(all="ignore"):
            regressors, y = self._model.design(trial)
            fit = Regression.least_squares(regressors, y)
        pairs = zip(self._model.regressors[:-1], regressors, strict=False)
        covariates = [values for regressor, values in pairs if regressor.variables]
        return self.with_options(
            has_discrete_covariate=any(_is_discrete(sample) for values in covariates for sample in values),
            has_redundant_covariate=bool((fit.rank < self.coefficients).any()),
            usual_rank=int(fit.rank.min()) if np.isfinite(fit.estimate).any() else None,
        )

    def corrected_here(self) -> str:
        if self.has_discrete_covariate or self.has_redundant_covariate:
            return "a sample or resample now has a value if it lacks a category, or if one is separated"
        return ""

    @property
    def _model(self) -> ModelFormula:
        assert self.parsed is not None
        return self.parsed

    def definition(self, *, defaults: bool = False) -> dict[str, Any]:
        return {"name": self.name, "model": " ".join(self.model.split()), "term": self.term, "family": self.family}

    def _describe_model(self, layout: Layout, reads: Positions) -> str | None:
        """A note on what the coefficient means, if categories or a redundant covariate leave that unclear."""
        names = [regressor.name for regressor in self._model.regressors]
        if self.fixed_effects:
            prefixes = (f"{layout.names[-1]}[", f"C({layout.names[-1]})[")
            names = list(dict.fromkeys("[each cluster]" if name.startswith(prefixes) else name for name in names))
        text = f"The term studied is {names[-1]}"
        if len(names) > 1:
            text += f"; the model also has {listed(names[:-1], 12)}"
        response_levels = layout.levels_of(reads[0])
        if response_levels:
            text += f", for the chance that {self._model.response.name} is {response_levels[1]}"
        if self.has_redundant_covariate:
            return f"{text}. {REDUNDANT_COVARIATE}"
        has_categories = bool(response_levels) or "[" in text
        return f"{text}." if has_categories else None

    def check(self, x: Array) -> None:
        model = self._model
        with np.errstate(all="ignore"):
            regressors, y = model.design(x[:1])
        for part, values in zip([model.response, *model.regressors], [y, *regressors], strict=True):
            if not np.isfinite(values).all():
                raise ValueError(f"{part.name} has no value in some rows")
        if not self._suits_family(y).all():
            kind = "of 0 and 1" if self.family == "logistic" else "without negative values"
            raise ValueError(f"a {self.family} model needs a response {kind}")

    def _suits_family(self, y: Array) -> Array:
        """For each sample, whether the family allows all its (R, rows) responses."""
        if self.family == "logistic":
            return np.asarray(((y == 0) | (y == 1)).all(axis=-1))
        if self.family == "poisson":
            return np.asarray((y >= 0).all(axis=-1))
        return np.ones(len(y), bool)

    @property
    def coefficients(self) -> int:
        """How many coefficients the bound model has, with the intercept."""
        return len(self._model.regressors)

    def _undefined_if(self) -> str:
        causes = ": the regressors are collinear, or the data separated"
        regressors = self._model.regressors
        if any(variable.all_levels for variable in regressors[-1].variables):
            causes += ", or the term's category or its reference has no rows (C(x, value) sets the reference)"
        if any("C(" in regressor.name for regressor in regressors):
            causes += ", or C( ) meets a value that the trial samples lacked"
        return causes

    @property
    def is_linear(self) -> bool:
        return self.family == "linear"

    @property
    def _follows_from_sums(self) -> bool:
        """Whether the sums of cross products over any rows give the fit to those."""
        return self.is_linear and not self.fixed_effects

    @property
    def _resamples_by_sums(self) -> bool:
        return self._follows_from_sums and self.coefficients <= MAX_COEFFICIENTS_BY_SUMS

    @property
    def regression(self) -> RegressionModel:
        return RegressionModel(
            fit=self.fit,
            coefficients=self.coefficients,
            with_response=self._with_response if self.is_linear else None,
            term=self.term,
            drops_regressors=self.has_redundant_covariate,
        )

    @property
    def degrees_of_freedom(self) -> DegreesOfFreedom:
        if self.structure == "clusters":
            return super().degrees_of_freedom
        text = f"rows - {self.regression.describe_coefficients()}"
        return DegreesOfFreedom(text, lambda x, n: np.asarray(x.shape[-1] - self.fit(x).rank))

    def fit(self, x: Array) -> Regression:
        """The fit to each sample: for a logistic or Poisson model, the weighted least squares of its last step."""
        regressors, y = self._model.design(x)
        if self.fixed_effects:  # a subsample lacks some clusters, whose effects are dropped
            cluster_column = self._model.columns[-1]
            pairs = zip(self._model.regressors, regressors, strict=True)
            regressors = [values for regressor, values in pairs if not regressor.uses(cluster_column) or values.any()]
        return self._fit_to(regressors, y)

    def _fit_to(self, regressors: list[Array], y: Array) -> Regression:
        if self.is_linear:
            return Regression.least_squares(regressors, y)
        y = np.where(self._suits_family(y)[:, None], y, np.nan)
        return last_step(regressors, y, logistic=self.family == "logistic")

    def compute(self, x: Array) -> Array:
        return self.fit(x).estimate

    def _with_response(self, sample: Array, responses: Array) -> Array:
        if self._model.response_column is None:
            raise ValueError(f"this needs the response as a column of its own, not {self._model.response.name}")
        return with_column(sample, 0, responses) if sample.ndim > 1 else responses

    def resampled(self, x: Array, indices: Indices) -> Array:
        """Least squares needs only the sums of cross products, and those only by unit."""
        if not self._resamples_by_sums:
            return super().resampled(x, indices)
        replicates = np.empty((len(x), indices.count))
        units = self.units(x)
        for part in self._parts_for_sums(x, indices):
            fit = self.fit(x[part])
            part_indices = indices[part]
            sums = resampled_sums(fit, units, part_indices)
            replicates[part] = _at_sums(fit, sums, share=(part_indices.sizes / part_indices.n)[:, None])
        return self.refitted(replicates, x, indices)

    def _parts_for_sums(self, x: Array, indices: Indices) -> Iterator[slice]:
        """The samples, in parts whose cross products and their sums fill a few working sets."""
        term_count = self.coefficients * (self.coefficients + 3) // 2
        return pieces(len(x), term_count * max(indices.count, x.shape[-1]) // 8 + 1)

    @property
    def weighted(self) -> Weighted | None:
        return self._under_weights if self._follows_from_sums else None

    def _under_weights(self, x: Array, weights: Array) -> Array:
        fit = self.fit(x)
        sums = np.array([total(weights * term[:, None]) for term in fit.cross_products()])
        values = _at_sums(fit, sums, share=total(weights) / fit.rows)
        for row in np.flatnonzero(np.isnan(values).any(axis=-1)):  # weights of 0 may have left out a category
            missing = np.isnan(values[row])
            roots = np.sqrt(weights[row, missing])
            regressors, y = self._model.design(x[row : row + 1])
            refit = Regression.least_squares([roots * column for column in regressors], roots * y)
            values[row, missing] = refit.estimate
        return values

    @property
    def shortcuts(self) -> Shortcuts:
        if self.fixed_effects:
            return Shortcuts()
        return Shortcuts(without_clusters=lambda x, indices: self.with_options(structure="rows").resampled(x, indices))

    def jackknife(self, x: Array) -> Array:
        if not self.is_linear:
            return super().jackknife(x)
        fit = self.fit(x)
        clusters = self.units(x).clusters
        # Leaving out a unit moves the estimate by that unit's term in the sandwich of HC3 or CR3.
        sandwich = Sandwich("clusters" if clusters else "rows", power=1)
        shifts = sandwich.by_unit(sandwich.weights(fit, clusters) * fit.residuals, clusters)
        return np.asarray(fit.estimate[:, None] - shifts)

    @property
    def expansion(self) -> Expand | None:
        return self._expand if self._follows_from_sums else None

    def _expand(self, x: Array) -> Expansion:
        fit = self.fit(x)
        terms = np.array([*fit.cross_products()])
        means = terms.mean(axis=-1, keepdims=True)
        towards = terms - means
        if self.structure == "groups":
            centred_groups = [group - group.mean(axis=-1, keepdims=True) for group in self.units(x).split(terms)]
            towards = np.concatenate(centred_groups, axis=-1)
        by_row = Expansion(means, towards, lambda moved: _at_sums(fit, moved * fit.rows, share=1))
        return expansion_in_clusters(by_row, self.units(x)) if self.structure == "clusters" else by_row

    def truth(self, population: Population) -> float:
        if self.structure != "groups":
            return true_coefficient(self._model, self.family, population)
        if self.of_groups_alone:
            return true_coefficient_of_groups(self._model, self.family, population)
        raise NotKnown

    def rate(self, population: Population) -> Rate:
        if population.tail_index() <= 2:
            raise NotKnown
        return self.usual_rate()

    def rate_warning(self, sample: Array) -> RateWarning | None:
        """The tails of the errors count. A regressor with heavy tails only makes the estimate more precise."""
        if not self.is_linear:
            return None
        with np.errstate(all="ignore"):
            return heavy_tails(self.fit(sample[None]).residuals[0], order=2)

    def usual_rate(self) -> Rate:
        return Rate(ROOT_N, "the regressors, and their products with the error, have a finite variance")


def _is_discrete(values: Array) -> bool:
    """Whether one value recurs in a tenth of the rows, so that a sample or a resample may hold no other."""
    commonest = np.unique(values, return_counts=True)[1].max()
    return bool(commonest > 1 and commonest >= len(values) / 10)


def resampled_sums(fit: Regression, units: Units, indices: Indices) -> Array:
    """The (terms, R, B) sums of the fit's cross products over each resample."""
    strata = indices.strata if isinstance(indices, UnitIndices) else [indices]
    # For each term, its values in the units of each stratum.
    if units.clusters:
        terms = [[units.sums(term)] for term in fit.cross_products()]
    else:
        terms = [units.split(term) for term in fit.cross_products()]
    sums = (stratum.means([term[j] for term in terms]) * stratum.sizes[:, None] for j, stratum in enumerate(strata))
    return np.asarray(sum(sums))


def _at_sums(fit: Regression, sums: Array, share: Array | float) -> Array:
    """The coefficients at (terms, R, points) sums of cross products, over about this share of the rows."""
    from bootstudy.statistics.regression import kernels  # not at the top, since it loads Numba

    floors = np.ascontiguousarray(np.broadcast_to(kernels.SINGULAR * share, sums.shape[1:])).reshape(-1)
    shifts = kernels.last_coefficients(np.ascontiguousarray(sums).reshape(len(sums), -1), fit.k, floors)
    return np.asarray(fit.estimate[:, None] + shifts.reshape(sums.shape[1:]) / fit.scale[:, None])
