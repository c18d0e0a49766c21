"""The top level of a spec. What its components mean is left to `grammar`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from annotated_types import Ge, Le
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from bootstudy.components.options import Choice, Flag, Level, Positive, Real, Resamples, Several, Whole, describe
from bootstudy.components.text import text_of

MAX_N = 10_000_000
MAX_DIGITS = 12
MAX_CELLS = 10_000
MAX_SERIES = 100_000
MAX_REPLICATIONS = 10_000_000
MAX_ESTIMANDS = 200
MAX_MEASURES = 50
# The keys of the top level that every method inherits as options.
STUDY_WIDE_OPTIONS = ("level", "resamples")


def _to_text(value: Any) -> str:
    if isinstance(value, Mapping | list):
        raise ValueError(f"expected text, not {describe(value)}; quote text that has a colon or brackets")
    return text_of(value)


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not values:
        raise ValueError("the list is empty; give at least one value")
    if len(set(values)) < len(values):
        raise ValueError("a value is listed twice; remove one")
    return values


Text = Annotated[str, BeforeValidator(_to_text)]
Replications = Annotated[Whole, Ge(1), Le(MAX_REPLICATIONS)]
Timeout = Annotated[Real, Ge(0.01), Le(1_000_000)]
Seed = Annotated[Whole, Ge(0), Le(2**128)]


class Section(BaseModel):
    """A mapping of a spec with fixed keys, which names no component."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Spec(Section):
    """A Monte Carlo study of bootstrap methods."""

    description: Text = Field(default="", description="What the study is for.")
    seed: Seed = Field(default=0, description="Every random number follows from this.")
    replications: Any = Field(default=1000, description="The simulated samples in each cell. Also spelt MC.")
    resamples: Several[Resamples] = Field(default=(1000,), description="Resamples per sample; also spelt B.")
    level: Several[Level] = Field(default=(0.95,), description="The confidence level.")
    fast: Flag = Field(
        default=False, description="Let replications share resamples. That is faster, and changes the random numbers."
    )
    timeout: Timeout | None = Field(default=None, description="The most seconds for one call of your own function.")
    n: Any = Field(default=None, description="The sample sizes, unless `factors` give them.")
    factors: Any = Field(default=None, description="What varies, as name: values; or a list of such mappings.")
    statistic: Any = Field(default=None, description="The statistic or statistics; by default the mean.")
    estimands: Any = Field(default=None, description="In place of `statistic`: what is estimated, as name: true value.")
    distributions: Any = Field(description="The populations, as label: definition.")
    methods: Any = Field(description="Each has one kind, such as interval, standard_error, estimator or test.")
    measures: Any = Field(default=None, description="Measures of your own, as name: expression.")
    reference: Any = Field(default=None, description="A CSV file of published values to compare with.")
    names: Any = Field(default=None, description="What tables and figures call labels, measures, factors and options.")
    tables: Any = Field(default=None, description="The tables to print, as id: definition.")
    figures: Any = Field(default=None, description="The figures to draw, as id: definition.")


class Sizes(Section):
    """The sample sizes of a spec, or of one part of its factors."""

    n: Annotated[Several[Annotated[Whole, Field(ge=2, le=MAX_N)]], AfterValidator(_distinct)]


class Precision(Section):
    """Run each method of each cell until a measure is this precise."""

    target_mcse: Positive = Field(description="The Monte Carlo standard error at which to stop.")
    measure: Choice[Text] = Field(default="coverage", description="The measure that must reach it.")
    max: Replications = Field(default=100_000, description="The most replications to run.")
    min: Replications = Field(default=500, ge=100, description="The fewest replications to run.")


class TableSection(Section):
    """A view of the summary. What varies but is in neither rows nor columns gets a panel per value."""

    title: Text = ""
    filter: Any = Field(default={}, description="The values to keep, by column of the summary.")
    rows: Several[Text] = ()
    columns: Several[Text] = ()
    measures: Several[Choice[Text]] = ()
    digits: Any = Field(default=None, description="The decimals: one number, or measure: number.")
    percent: Any = Field(default=None, description="The measures to show in percent, or true for all the rates.")
    per_mille: Any = Field(default=None, description="The rates to show as counts out of 1,000.")
    errors: Choice[Literal["brackets", "note", "none"]] = Field(
        default="brackets", description="Where the Monte Carlo standard errors stand."
    )


class Reference(Section):
    """The published values that the study is compared with."""

    file: Text
    tables: Several[Text] = Field(default=(), description="By default those that the spec has too, or else all.")
    measures: Several[Choice[Text]] = Field(default=(), description="By default all.")
    distributions: Several[Text] = Field(default=(), description="By default all.")


class SingleValues(Section):
    """The single values that are validated one at a time, wherever in a spec or a call they stand."""

    seed: Seed = 0
    replications: Replications = 1
    truth: Real = 0.0
    digits: Annotated[Whole, Ge(0), Le(MAX_DIGITS)] = 0
    timeout: Timeout = 1.0
    fast: Flag = False
