"""A coefficient of a linear, logistic or Poisson regression."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field
from scipy import special

from bootstudy.components.options import Choice, Name
from bootstudy.components.text import listed
from bootstudy.engine.indices import Indices
from bootstudy.engine.unit_indices import UnitIndices
from bootstudy.errors import NotKnown, errors_of_option
from bootstudy.expressions.polynomials import Monomial
from bootstudy.numerics.arrays import Array, pieces, total
from bootstudy.numerics.least_squares import Regression
from bootstudy.samples.layout import Layout, Positions, take_columns, with_column
from bootstudy.samples.population import Population
from bootstudy.statistics.base import BoundStatistic
from bootstudy.statistics.capabilities import DegreesOfFreedom, Expand, Expansion, RegressionModel, Shortcuts, Weighted
from bootstudy.statistics.clusters import expansion_in_clusters
from bootstudy.statistics.inputs import Inputs
from bootstudy.statistics.rates import ROOT_N, Rate, RateWarning, heavy_tails
from bootstudy.statistics.regression.errors import Sandwich
from bootstudy.statistics.regression.likelihood import last_step
from bootstudy.statistics.regression.model import ModelFormula
from bootstudy.statistics.regression.terms import categories_in_model, names_in_model
from bootstudy.statistics.structured import StructuredStatistic
from bootstudy.statistics.traits import Traits

MOST_BY_SUMS = 20  # coefficients, beyond which each resample is fitted anew
_LINKS = {"linear": "", "logistic": "logistic", "poisson": "exp"}
_SYNONYMS = {"gaussian": "linear", "normal": "linear", "binomial": "logistic", "logit": "logistic"}
Family = Choice[
    Annotated[Literal["linear", "logistic", "poisson"], BeforeValidator(lambda x: _SYNONYMS.get(str(x), x))]
]


class Coefficient(StructuredStatistic, names=("coefficient",)):
    """One coefficient of a regression. It is undefined if its regressor is collinear or the data separated."""

    model: str = Field(description="Such as y ~ x + log(z) + x:z.")
    term: Name | None = Field(default=None, description="Which coefficient, if there are several beside the intercept.")
    family: Family = Field(default="linear", description="The kind of regression.")
    # Once bound: the model with the term last.
    parsed: ModelFormula | None = Field(default=None, exclude=True)
    of_groups_alone: bool = Field(default=False, exclude=True)
    fixed_effects: bool = Field(default=False, exclude=True)  # of the clusters
    # As the trial showed: whether another regressor is discrete, and whether one is a combination of the rest.
    has_discrete_covariate: bool = Field(default=False, exclude=True)
    has_redundant_covariate: bool = Field(default=False, exclude=True)
    usual_rank: int | None = Field(default=None, exclude=True)  # how many regressors a sample has that count

    @property
    def traits(self) -> Traits:
        traits = super().traits._replace(
            smooth=True, neutral=0.0, default_se="cr2" if self.structure == "clusters" else "hc3"
        )
        if self.parsed is None:
            return traits
        k = self.coefficients
        return traits._replace(
            min_size=1 if self.structure == "groups" or self.fixed_effects else self.usual_rank or k,
            undefined_if=self._undefined_if(),
            permutable=k <= 2 and not self.parsed.regressors[0].variables,
            cost=k * (k + 3) / 6 if self.is_linear else 100 * k,
            sharing="rows" if self._follows_from_sums and k <= MOST_BY_SUMS else None,
        )

    @property
    def inputs(self) -> Inputs:
        return super().inputs._replace(
            structures=("rows", "groups", "clusters"),
            takes_text=True,
            pick=partial(names_in_model, self.model),
            pick_categories=partial(categories_in_model, self.model),
        )

    def bind(self, layout: Layout, trial: Array) -> BoundStatistic:
        if not layout.names:
            raise ValueError("a model needs columns with names, as a table or a file with a header has")
        with errors_of_option("model"):
            model = ModelFormula.parse(self.model, layout, trial)
        with errors_of_option("term"):
            others = list(model.regressors)
            last = others.pop(model.position(self.term, layout.names[-1] if layout.structure == "clusters" else None))
        columns = sorted(model.columns, key=lambda name: layout.position(name) in layout.numbering)
        reads = tuple(dict.fromkeys([*map(layout.position, columns), *layout.numbering]))
        parsed = replace(model, regressors=(*others, last), columns=tuple(columns))
        alone = bool(layout.groups) and columns[1:] == [layout.names[-1]]
        bound = self.with_options(parsed=parsed, structure=layout.structure, term=last.name, of_groups_alone=alone)
        bound = bound.with_options(fixed_effects=layout.structure == "clusters" and layout.names[-1] in columns)
        bound = bound._tried(take_columns(trial[:3], reads))
        return BoundStatistic(bound, reads, bound._describe_model(layout, reads))

    def _tried(self, trial: Array) -> Self:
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
        response, names = layout.levels_of(reads[0]), [one.name for one in self._model.regressors]
        if self.fixed_effects:
            fixed = (f"{layout.names[-1]}[", f"C({layout.names[-1]})[")
            names = list(dict.fromkeys("[each cluster]" if name.startswith(fixed) else name for name in names))
        text = f"The coefficient is that of {names[-1]}"
        if len(names) > 1:
            text += f", beside {listed(names[:-1], 12)}"
        if response:
            text += f", for the chance that {self._model.response.name} is {response[1]}"
        if self.has_redundant_covariate:
            return f"{text}. A covariate that adds nothing to the others is left out, and costs no degree of freedom."
        return f"{text}." if response or "[" in text else None

    def check(self, x: Array) -> None:
        with np.errstate(all="ignore"):
            (regressors, y), names = self._model.design(x[:1]), [one.name for one in self._model.regressors]
        for name, values in zip([self._model.response.name, *names], [y, *regressors], strict=True):
            if not np.isfinite(values).all():
                raise ValueError(f"{name} has no value in some rows")
        if not self._allows(y).all():
            kind = "of 0 and 1" if self.family == "logistic" else "without negative values"
            raise ValueError(f"a {self.family} model needs a response {kind}")

    def _allows(self, y: Array) -> Array:
        return np.asarray(
            ((y == 0) | (y == 1) if self.family == "logistic" else (y >= 0) | self.is_linear).all(axis=-1)
        )

    @property
    def coefficients(self) -> int:
        return len(self._model.regressors)

    def _undefined_if(self) -> str:
        causes = ": the regressors are collinear, or the data separated"
        regressors = self._model.regressors
        if any(variable.known for variable in regressors[-1].variables):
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
        """For a logistic or Poisson model, the weighted least squares of its last step."""
        regressors, y = self._model.design(x)
        if self.fixed_effects:  # a subsample has fewer clusters
            pairs, name = zip(regressors, self._model.regressors, strict=True), self._model.columns[-1]
            regressors = [values for values, one in pairs if not one.uses(name) or values.any()]
        if self.is_linear:
            return Regression.least_squares(regressors, y)
        allowed = np.where(self._allows(y)[:, None], y, np.nan)
        return last_step(regressors, allowed, logistic=self.family == "logistic")

    def compute(self, x: Array) -> Array:
        return self.fit(x).estimate

    def _with_response(self, x: Array, y: Array) -> Array:
        (response,) = self._model.response.variables
        if not isinstance(response.formula.tree, str):
            raise ValueError(f"this needs the response as a column of its own, not {self._model.response.name}")
        return with_column(x, 0, y) if x.ndim > 1 else y

    def resampled(self, x: Array, indices: Indices) -> Array:
        """Least squares needs only the sums of cross products, and those only by unit."""
        if not self._follows_from_sums or self.coefficients > MOST_BY_SUMS:
            return super().resampled(x, indices)
        out, size = np.empty((len(x), indices.count)), self.coefficients * (self.coefficients + 3) // 2
        units = self.units(x)
        for part in pieces(len(x), size * max(indices.count, x.shape[-1]) // 8 + 1):
            fit, own = self.fit(x[part]), indices[part]
            strata = own.strata if isinstance(own, UnitIndices) else [own]
            terms = [[units.sums(term)] if units.clusters else units.split(term) for term in fit.cross_products()]
            sums = sum(one.means([term[j] for term in terms]) * one.sizes[:, None] for j, one in enumerate(strata))
            out[part] = _at_sums(fit, np.asarray(sums), (own.sizes / own.n)[:, None])
        return self.refitted(out, x, indices)

    @property
    def weighted(self) -> Weighted | None:
        return self._under_weights if self._follows_from_sums else None

    def _under_weights(self, x: Array, weights: Array) -> Array:
        fit = self.fit(x)
        sums = np.array([total(weights * term[:, None]) for term in fit.cross_products()])
        values = _at_sums(fit, sums, total(weights) / fit.rows)
        for row in np.flatnonzero(np.isnan(values).any(axis=-1)):  # weights of 0 may have left out a category
            missing = np.isnan(values[row])
            roots = np.sqrt(weights[row, missing])
            regressors, y = self._model.design(x[row : row + 1])
            values[row, missing] = Regression.least_squares(
                [roots * column for column in regressors], roots * y
            ).estimate
        return values

    @property
    def shortcuts(self) -> Shortcuts:
        if self.fixed_effects:
            return Shortcuts()
        return Shortcuts(without_clusters=lambda x, indices: self.with_options(structure="rows").resampled(x, indices))

    def jackknife(self, x: Array) -> Array:
        if not self.is_linear:
            return super().jackknife(x)
        fit, clusters = self.fit(x), self.units(x).clusters
        form = Sandwich("clusters" if clusters else "rows", 1)
        return np.asarray(fit.estimate[:, None] - form.by_unit(form.weights(fit, clusters) * fit.residuals, clusters))

    @property
    def expansion(self) -> Expand | None:
        return self._expand if self._follows_from_sums else None

    def _expand(self, x: Array) -> Expansion:
        fit = self.fit(x)
        terms = np.array([*fit.cross_products()])
        means = terms.mean(axis=-1, keepdims=True)
        towards = terms - means
        if self.structure == "groups":
            towards = np.concatenate([one - one.mean(axis=-1, keepdims=True) for one in self.units(x).split(terms)], -1)
        by_row = Expansion(means, towards, lambda moved: _at_sums(fit, moved * fit.rows, 1))
        return expansion_in_clusters(by_row, self.units(x)) if self.structure == "clusters" else by_row

    def truth(self, population: Population) -> float:
        """Read off the population's own equation if the model holds, and else the projection if moments are known."""
        model = self._model
        if self.structure == "groups":
            return self._between(population)
        response, terms = model.response.variables[0].formula.tree, [one.polynomial() for one in model.regressors]
        if not isinstance(response, str) or any(len(term) != 1 for term in terms):
            raise NotKnown
        monomials = [next(iter(term)) for term in terms]
        try:
            equation = population.regression(response, model.columns[1:], _LINKS[self.family])
            if equation.keys() <= set(monomials):
                return equation.get(monomials[-1], 0.0) / terms[-1][monomials[-1]]
        except NotKnown:
            pass
        plain: dict[Monomial, int] = {(): 0, **{(name,): j + 1 for j, name in enumerate(model.columns)}}
        if not self.is_linear or not set(monomials) <= plain.keys():
            raise NotKnown
        means, covariance = population.of_columns(tuple(range(len(model.columns)))).joint_moments()
        if () in monomials and monomials[-1]:  # the slopes do not depend on the means
            means = np.zeros(len(means))
        moments = np.pad(covariance, (1, 0)) + np.outer([1, *means], [1, *means])
        used = [plain[one] for one in monomials]
        gram, lengths = moments[np.ix_(used, used)], np.sqrt(moments[used, used])
        if np.linalg.matrix_rank(gram / np.outer(lengths, lengths)) < len(gram):
            raise ValueError("the regressors are collinear")
        return float(np.linalg.solve(gram, moments[used, 1])[-1]) / terms[-1][monomials[-1]]

    def _between(self, population: Population) -> float:
        """A model of the groups alone fits their means."""
        model, groups = self._model, population.by_group()
        is_plain = isinstance(model.response.variables[0].formula.tree, str)
        if not self.of_groups_alone or self.coefficients != len(groups) or not is_plain:
            raise NotKnown
        link = {"linear": np.asarray, "logistic": special.logit, "poisson": np.log}[self.family]
        means = link([group.expectation() for group, _ in groups])
        return float(Regression.least_squares(*model.design(np.array([[means, range(self.coefficients)]]))).estimate[0])

    def rate(self, population: Population) -> Rate:
        if population.tail_index() <= 2:
            raise NotKnown
        return self.usual_rate()

    def rate_warning(self, sample: Array) -> RateWarning | None:
        """The tails of the errors count. A regressor with heavy tails only makes the estimate more precise."""
        with np.errstate(all="ignore"):
            return heavy_tails(self.fit(sample[None]).residuals[0], 2) if self.is_linear else None

    def usual_rate(self) -> Rate:
        return Rate(ROOT_N, "the regressors, and their products with the error, have a finite variance")


def _is_discrete(values: Array) -> bool:
    """Whether one value recurs in a tenth of the rows, so that a sample or a resample may hold no other."""
    commonest = np.unique(values, return_counts=True)[1].max()
    return bool(commonest > 1 and commonest >= len(values) / 10)


def _at_sums(fit: Regression, sums: Array, share: Array | float) -> Array:
    """The coefficients at (terms, R, points) sums of cross products, over about this share of the rows."""
    from bootstudy.statistics.regression import kernels

    floors = np.ascontiguousarray(np.broadcast_to(kernels.SINGULAR * share, sums.shape[1:])).reshape(-1)
    shifts = kernels.last_coefficients(np.ascontiguousarray(sums).reshape(len(sums), -1), fit.k, floors)
    return np.asarray(fit.estimate[:, None] + shifts.reshape(sums.shape[1:]) / fit.scale[:, None])
