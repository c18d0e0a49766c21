"""Another way to write the same question gives the same answer, for every statistic in the registry.

Columns are renamed and reordered, groups are reordered, and a statistic is wrapped: against a constant column, against
a constant group, and in clusters of one row.
"""

import numpy as np
import pandas as pd
import pytest
from combinations import members, methods, options_of
from helpers import assert_same, make

import bootstudy
from bootstudy.engine.streams import Streams
from bootstudy.methods.context import CellContext
from bootstudy.methods.outcomes import Outcomes
from bootstudy.resampling.batch import Batch
from bootstudy.samples.layout import Layout
from bootstudy.statistics.clusters import bind_to_structure

pytestmark = pytest.mark.filterwarnings("ignore::bootstudy.StudyWarning")

N = 30
STATISTICS = members("statistic")
OF_GROUPS = [name for name in STATISTICS if "groups" in make("statistic", STATISTICS[name]).inputs.structures]
OF_ROWS = [name for name in STATISTICS if "rows" in make("statistic", STATISTICS[name]).inputs.structures]
OF_ONE_COLUMN = [name for name in OF_ROWS if make("statistic", STATISTICS[name]).inputs.width == 1]
PLAIN = {"x": "x", "mediator": "mediator", "y": "y", "arm": "arm"}
# Names that differ in letter case alone, that are not one word, or that have a meaning elsewhere.
RENAMINGS = [
    {"x": "t", "mediator": "n", "y": "T", "arm": "N"},
    {"x": "body mass", "mediator": "max", "y": "leg.length", "arm": "Y"},
    {"x": "y", "mediator": "x", "y": "mediator", "arm": "column"},
]


def data_for(name):
    rng = np.random.default_rng(23)
    x, mediator, noise = rng.gamma(3, size=(3, N))
    y = rng.permutation(np.arange(N) % 3 == 0).astype(float) if name == "odds_ratio" else x + mediator + noise
    return pd.DataFrame({"x": x, "mediator": mediator, "y": y, "arm": np.tile(["a", "b", "b"], N // 3)})


def naming(name, names, grouped):
    """The statistic, with each of its columns named."""
    if "model" in STATISTICS[name]:
        model = f"log(`{names['y']}`) ~ sqrt(`{names['x']}`) + `{names['mediator']}` + `{names['arm']}`"
        return {"name": name, "model": model, "term": names["mediator"]}
    roles = [role for role in ("x", "mediator", "y") if role in options_of("statistic", name) and not grouped]
    return STATISTICS[name] | ({role: names[role] for role in roles} or {"column": names["y"]})


def answer(data, name, names, grouped):
    group = {"group": names["arm"]} if grouped else {}
    options = {"interval": ["percentile", "basic"], "standard_error": "jackknife", "resamples": 39, "scheme": "iid"}
    table = bootstudy.apply(data, naming(name, names, grouped), seed=1, **group, **options)
    assert table["estimate"].notna().all()
    return table


@pytest.mark.parametrize(
    ("name", "grouped"), [*((name, False) for name in OF_ROWS), *((name, True) for name in OF_GROUPS)]
)
def test_the_names_and_the_order_of_columns_change_nothing(name, grouped):
    data = data_for(name)
    expected = answer(data, name, PLAIN, grouped)
    assert_same(answer(data[data.columns[::-1]], name, PLAIN, grouped), expected)
    for names in RENAMINGS:
        assert_same(answer(data.rename(columns=names), name, names, grouped), expected)


def results_of(method, definition, layout, sample):
    """The columns of a method on one sample, or None if it is refused or fails."""
    statistic, reads, *_ = bind_to_structure(make("statistic", definition), layout, sample[None])
    batch = Batch(sample[None], statistic, Streams.of(1, np.arange(1)), None, layout, reads)
    try:
        bound = method.bind(CellContext(statistic, batch.n, layout=layout, reads=reads, trial=sample))
    except ValueError:
        return None
    outcomes = Outcomes(1)
    outcomes.evaluate(bound, batch, np.arange(1))
    assert not outcomes.raised[0], outcomes.failure[0]
    return None if outcomes.failure[0] else {name: values[0] for name, values in outcomes.columns.items()}


def in_groups(first, second):
    layout = Layout.named(["y"]).in_units("groups", "group", ["1", "2"])
    return layout, np.array([[*first, *second], [0] * len(first) + [1] * len(second)], dtype=float)


@pytest.mark.parametrize("name", OF_GROUPS)
def test_the_order_of_the_groups_turns_the_answer_and_changes_no_p_value(name):
    y = [1, 0, 1, 1, 0, 1, 0, 0, 1, 0, 0] if name == "odds_ratio" else data_for(name)["y"][:11].tolist()
    definition = STATISTICS[name] | {"odds_ratio": {"log": True}, "coefficient": {"model": "y ~ group"}}.get(name, {})
    neutral, compared = make("statistic", definition).traits.neutral, 0
    for label, method in methods(level=0.9, resamples=500).items():  # so that all 462 arrangements are used
        if "resamples" in method.model_fields_set and method.name != "permutation":
            continue
        if any(getattr(part, "reads_order", False) for part in method.parts()):
            continue
        if getattr(getattr(method, "se", None), "resamples", None):
            continue
        one, other = (results_of(method, definition, *in_groups(*pair)) for pair in [(y[:5], y[5:]), (y[5:], y[:5])])
        assert (one is None) == (other is None), label
        for column, value in (one or {}).items():
            turned = {"estimate": "estimate", "plain": "plain", "lower": "upper", "upper": "lower"}.get(column)
            expected = 2 * neutral - other[turned] if turned else -other[column] if column == "bias" else other[column]
            assert value == pytest.approx(expected, rel=1e-6, abs=1e-9), (label, column)
            compared += 1
    assert compared > 20


def wrappable_methods():
    """Every method under iid, and the basic interval under every scheme.

    A statistic's default `se` and its degrees of freedom differ with the structure, as the manual says, so each method
    that takes an `se` is given the jackknife, and t is left to z.
    """
    chosen = {}
    for label, method in methods(level=0.9, resamples=39, inner=19).items():
        scheme = getattr(method, "scheme", None)
        if method.name in ("t", "permutation") or not (
            scheme is None or scheme.name == "iid" or method.name == "basic"
        ):
            continue
        if hasattr(method, "se"):
            method = method.with_options(se=make("standard_error", "jackknife"))
        if method.family_name == "test":
            method = method.with_options(null_value=0.5)
        if method.name in ("sakov", "sherman_carlstein") or (scheme and scheme.max_size(N) < N):
            method = method.with_options(m=make("m", "n/2"), tau=make("m", "n^0.5").size)
        chosen[label] = method
    return chosen


WRAPPABLE = wrappable_methods()
# These draw for all columns or all rows at once, and so draw other numbers than for the values alone.
OTHER_SCHEMES = {"pairs": ("residual", "smoothed"), "groups": ("rows", "residual", "wild"), "clusters": ("rows",)}


@pytest.fixture
def _same_draws(monkeypatch):
    """Let clusters, and the first of two groups, draw the units that a sample of rows draws."""
    derive = Streams.derive
    monkeypatch.setattr(Streams, "derive", lambda self, *key: self if key == ("stratum", 0) else derive(self, *key))


def wrappings(definition, y):
    """By form: the arguments of `results_of` that ask the same of the values y."""
    statistic, zeros, wrapped = make("statistic", definition), np.zeros(N), {}
    if not statistic.traits.reads_order:
        wrapped["clusters"] = definition, Layout.named(["y"]).in_units("clusters", "id"), np.array([y, np.arange(N)])
    with np.errstate(all="ignore"):
        if statistic.compute(zeros[None])[0] == 0:  # a skewness, say, has no value on a constant
            difference = {"name": "difference", "of": definition}
            wrapped["pairs"] = difference, Layout.named(["x", "y"]), np.array([y, zeros])
            wrapped["groups"] = difference, *in_groups(y, zeros)
    return wrapped


@pytest.mark.usefixtures("_same_draws")
@pytest.mark.parametrize("name", OF_ONE_COLUMN)
def test_a_constant_column_a_constant_group_and_clusters_of_one_row_change_nothing(name):
    y = data_for(name)["y"].to_numpy() - 8.5  # near 0, where hodges and bounded_mean differ from the mean
    wrapped = wrappings(STATISTICS[name], y)
    compared = dict.fromkeys(wrapped, 0)
    for label, method in WRAPPABLE.items() if wrapped else ():
        alone = results_of(method, STATISTICS[name], Layout.named(["y"]), y)
        for form, arguments in wrapped.items() if alone else ():
            if not label.endswith(OTHER_SCHEMES[form]) and (other := results_of(method, *arguments)):
                compared[form] += 1
                for column in alone.keys() & other.keys():
                    assert other[column] == pytest.approx(alone[column], rel=1e-6, abs=1e-8), (form, label, column)
    assert all(count >= 20 for count in compared.values()), compared


@pytest.mark.parametrize("name", OF_ONE_COLUMN)
def test_wrapping_keeps_what_is_known_of_the_tails(name):
    heavy = {"name": "pareto", "shape": 2.5}
    y, population = np.random.default_rng(2).pareto(0.8, N * 100), make("distribution", heavy)
    statistic = make("statistic", STATISTICS[name])
    constant = {"name": "normal", "times": 0}
    difference = {"name": "difference", "of": STATISTICS[name], "truth": 1}
    forms = {
        "pairs": ({"name": "table", "columns": {"x": heavy, "y": constant}}, difference, [y, 0 * y]),
        "groups": ({"name": "groups", "of": [heavy, constant]}, difference, in_groups(y, 0 * y)[1]),
        "clusters": (
            {"name": "table", "clusters": 1, "columns": {"y": heavy}},
            STATISTICS[name] | {"truth": 1},
            [y, np.arange(len(y))],
        ),
    }
    for form in wrappings(STATISTICS[name], y[:N]):
        distribution, definition, sample = forms[form]
        study = bootstudy.Study(n=N, distributions=distribution, statistic=definition, methods={"estimator": "plain"})
        tail_index = study._design.manifest.cells[0].tail_index
        assert (tail_index or np.inf) == statistic.tail_index(population, N), form
        assert study._design.cells[0].statistic.rate_warning(np.array(sample)) == statistic.rate_warning(y), form
