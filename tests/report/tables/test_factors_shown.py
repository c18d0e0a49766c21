"""Tables and curves of a study with factors."""

import numpy as np
import pytest
from helpers import number, run

from bootstudy import InputError, plots
from bootstudy.report.tables.building import build_tables
from bootstudy.report.tables.grids import grid_of
from bootstudy.report.text.formulas import as_text

SPEC = {
    "n": [10, 20],
    "replications": 50,
    "factors": {"delta": [0.5, 0, 1]},
    "distributions": {
        "bell": {"name": "normal", "mean": "delta", "sd": [1, 2]},
        "flat": {"name": "uniform", "shift": "delta"},
    },
    "methods": {"test": ["t", "z"], "null_value": 0, "alpha": [0.01, 0.1], "label": "{test} {alpha}"},
}


@pytest.fixture(scope="module")
def results():
    named = {"filter": {"distribution": "bell", "n": 10, "test": "z"}, "rows": "distribution.sd", "columns": "Delta"}
    return run(**SPEC), run(**SPEC, tables={"named": named})


def test_by_default_a_numeric_factor_goes_down_and_the_methods_across(results):
    (table,) = build_tables(results[0]._stored)
    assert [grid_of(table, panel).titles[0] for panel in table.panels] == [
        "Rejection rate: mean, bell, SD = 1",
        "Rejection rate: mean, bell, SD = 2",
        "Rejection rate: mean, flat",
    ]
    panel = table.panels[1]
    assert [*map(as_text, grid_of(table, panel).flat()[0])] == ["n", "delta", "t 0.01", "t 0.1", "z 0.01", "z 0.1"]
    expected = number(results[0], "rejection_rate", distribution="bell sd=2 delta=0.5", n=20, method="z 0.1")
    assert panel.entries[("20", "0.5"), ("z 0.1",)].value == expected.value


def test_a_table_pivots_on_factors_and_parameters(results):
    (table,) = build_tables(results[1]._stored)
    assert [panel.where["method"] for panel in table.panels] == ["z 0.01", "z 0.1"]
    expected = number(results[1], "rejection_rate", distribution="bell sd=2 delta=1", n=10, method="z 0.1")
    assert table.panels[1].entries[("2",), ("1",)].value == expected.value


def curves(ax):
    return [container.lines[0].get_xydata() for container in ax.containers]


def test_a_curve_against_a_factor_has_the_summarys_numbers_and_bands(results):
    figure = plots.against(results[0], "rejection_rate", "delta", distribution="bell", method="t 0.1")
    assert [ax.get_title() for ax in figure.axes] == ["SD = 1", "SD = 2"]
    rows = [
        number(results[0], "rejection_rate", distribution=f"bell sd=2 delta={x}", n=20, method="t 0.1")
        for x in (0, 0.5, 1)
    ]
    np.testing.assert_allclose(curves(figure.axes[1])[1], [[row.delta, row.value] for row in rows])
    band = figure.axes[1].collections[1].get_paths()[0].vertices
    assert band[band[:, 0] == 0.5, 1].max() == pytest.approx(rows[1].value + 1.96 * rows[1].mcse)


def test_a_curve_against_an_option_has_a_line_per_method(results):
    figure = plots.against(results[0], "rejection_rate", "alpha", distribution="flat", n=10, delta=0)
    assert [text.get_text().strip() for text in figure.legends[0].get_texts()] == ["$t$", "$z$"]
    assert curves(figure.axes[0])[0][:, 0].tolist() == [0.01, 0.1]
    with pytest.raises(InputError, match="did you mean 'delta'"):
        plots.against(results[0], "rejection_rate", "detla")


def test_differences_have_the_factors(results):
    found = results[0].difference("z 0.1", "t 0.1")
    assert found["delta"][:4].tolist() == [0.5, 0.5, 0, 0]
    assert (found["difference"] >= 0).all()
