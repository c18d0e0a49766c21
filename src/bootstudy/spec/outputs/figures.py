"""A spec's named figures, checked against the grid that they look at. `report/figures/named.py` draws them."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, Field

from bootstudy.components.options import Choice, Flag, Real, Several
from bootstudy.distributions.curves import distribution_function
from bootstudy.errors import Location, SpecError
from bootstudy.results.storage.manifest import Curve, FigureRecord, Manifest, MethodInCell, measure_as_spelt
from bootstudy.spec.cell import Cell
from bootstudy.spec.outputs.tables import column_called, measures_among, read_filter, refuse_unknown
from bootstudy.spec.reading.items import Item, build
from bootstudy.spec.reading.sections import Section, Text
from bootstudy.user_code.calling import user_code_scope

MAX_FIGURES = 100
MAX_POPULATIONS = 14


class Plot(NamedTuple):
    """A kind of figure that a spec can name."""

    shows: str
    options: tuple[str, ...] = ()  # beside `title` and `filter`
    needs: str = ""  # a column of the outcomes, which some method must give


PLOTS = {
    "against": Plot("A measure against n, a factor, or a parameter or option that varies.", ("measure", "factor")),
    "nested_loop": Plot("A measure in every cell, with the factors in nested order.", ("measure",)),
    "lollipop": Plot("Each method's distance from the nominal value.", ("measure",)),
    "heat_map": Plot("A measure for every method in every cell.", ("measure",)),
    "coverage_against_length": Plot("The coverage of each interval against its length.", needs="lower"),
    "miss_rates": Plot("Misses to the left and to the right.", needs="lower"),
    "mean_intervals": Plot("The mean limits about the true value.", needs="lower"),
    "zip_plot": Plot("Single intervals of one cell, ranked by how nearly they miss.", needs="lower"),
    "histogram": Plot("The estimates of one cell.", ("range",), "estimate"),
    "ecdf": Plot("The distribution function of each method's estimates, in each cell.", ("range",), "estimate"),
    "chosen_m": Plot("The distribution of m under each rule, in one cell.", needs="m"),
    "selections": Plot("How often each model is selected.", needs="selected"),
    "fit_densities": Plot("A selection statistic, by true and fitted family.", ("p_values",), "selected"),
    "populations": Plot("The density and the distribution function of each population."),
}


def checked_range(ends: tuple[float, ...]) -> tuple[float, float]:
    """The two ends of an axis. `ValueError` if they are not two, in order."""
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise ValueError("give the lower end and then the upper, as in [0, 2.5]")
    return ends[0], ends[1]


class Figure(Section):
    """A figure of the results."""

    plot: Choice[Literal[*PLOTS]] = Field(description="What is drawn.")  # type: ignore[valid-type]
    title: Text = Field(default="", description="Its caption in the report.")
    filter: Any = Field(default={}, description="The values to keep, by column of the summary.")
    measure: Choice[Text] | None = Field(
        default=None, description="By default the methods' main one, such as coverage."
    )
    factor: Text = Field(default="n", description="What lies along the horizontal axis.")
    p_values: Flag = Field(default=False, description="The p-values instead of the statistics.")
    range: Annotated[Several[Real], AfterValidator(checked_range)] | None = Field(
        default=None, description="The ends of the horizontal axis; by default it leaves out far outliers."
    )


def read_figures(item: Item | None, manifest: Manifest, cells: list[Cell]) -> dict[str, FigureRecord]:
    """The spec's `figures`, by id."""
    if item is None:
        return {}
    entries = item.by_key()
    if len(entries) > MAX_FIGURES:
        raise SpecError(item.at, f"a study is limited to {MAX_FIGURES} figures")
    if "plot" in entries and isinstance(entries["plot"].value, str) and entries.keys() <= Figure.model_fields.keys():
        raise SpecError(item.at, "give each figure an id, as in `figures: {1: {plot: against}}`")
    series = list(manifest.series())
    cells_by_key = {record.key: cell for record, cell in zip(manifest.cells, cells, strict=True)}
    return {name: _figure_record(entry, series, cells_by_key) for name, entry in entries.items()}


def _figure_record(entry: Item, series: list[MethodInCell], cells: dict[str, Cell]) -> FigureRecord:
    figure = _read_figure(entry)
    if figure.measure:
        figure = figure.model_copy(update={"measure": measure_as_spelt(figure.measure, series[0].own_measures)})
    wanted, passing = read_filter(figure.filter, (*entry.at, "filter"), series)
    _check_methods(figure.plot, passing, entry.at)
    options = {key: getattr(figure, key) for key in PLOTS[figure.plot].options if key != "range"}
    if figure.measure:
        refuse_unknown((*entry.at, "measure"), "measure", [figure.measure], measures_among(passing, [figure.measure]))
    if "factor" in options:
        options["factor"] = column_called(figure.factor, passing, (*entry.at, "factor"))
    curves = _curves(entry, passing, cells) if figure.plot == "populations" else {}
    ends = checked_range(figure.range) if figure.range else None
    return FigureRecord(plot=figure.plot, title=figure.title, filter=wanted, options=options, range=ends, curves=curves)


def _read_figure(entry: Item) -> Figure:
    """The figure that an entry states, as the name of a plot or as a mapping."""
    if isinstance(entry.value, dict) and isinstance(entry.value.get("measure"), list):
        raise SpecError((*entry.at, "measure"), "a figure has one measure; name another figure for each of the others")
    figure = build(Figure, Item({"plot": entry.value}, entry.at) if isinstance(entry.value, str) else entry)
    unused_keys = figure.model_fields_set - {"plot", "title", "filter", *PLOTS[figure.plot].options}
    if unused_keys:
        key = min(unused_keys)
        raise SpecError((*entry.at, key), f"{figure.plot} takes no `{key}`; leave it out")
    return figure


def _check_methods(plot: str, series: list[MethodInCell], at: Location) -> None:
    """Refuse a plot for which none of these methods gives anything to draw."""
    methods = [in_cell.method for in_cell in series]
    column = PLOTS[plot].needs
    if column and not any(column in method.columns for method in methods):
        raise SpecError(at, f"{plot} needs a method that gives `{column}`, and there is none here")
    if plot == "chosen_m" and not any(isinstance(method.definition.get("m"), dict) for method in methods):
        raise SpecError(at, "chosen_m needs a method whose `m` is a rule, and there is none here")


def _curves(entry: Item, series: list[MethodInCell], cells: dict[str, Cell]) -> dict[str, Curve]:
    """The distribution function of each population at its first n, by label."""
    first_cells: dict[str, Cell] = {}
    for in_cell in series:
        first_cells.setdefault(in_cell.cell.distribution, cells[in_cell.cell.key])
    if len(first_cells) > MAX_POPULATIONS:
        problem = f"that is {len(first_cells)} populations, and the limit is {MAX_POPULATIONS}; add a filter"
        raise SpecError(entry.at, problem)
    curves = {}
    for label, cell in first_cells.items():
        try:
            with user_code_scope(cell.distribution.runs_user_code):
                x, cdf, discrete = distribution_function(cell.population, cell.n)
        except ValueError as error:
            raise SpecError(entry.at, f"{label} cannot be drawn as a curve: {error}") from None
        curves[label] = Curve(x=x.tolist(), cdf=cdf.tolist(), discrete=discrete)
    return curves
