"""Studies and `apply` bind in one way, and no method can change what the next one sees."""

import dataclasses

import numpy as np
import pytest
from helpers import make, truth_of

import bootstudy
from bootstudy.methods.context import CellContext
from bootstudy.resampling.schemes.context import Hypothesis


def test_a_method_leaves_nothing_in_the_context_but_its_notes():
    context = CellContext(make("statistic", "mean"), 20)
    test = make("test", {"name": "bootstrap", "scheme": "wild", "null_value": 3}).bind(context)
    assert test.scheme.traits.imposed_null == 3
    assert context.hypothesis == Hypothesis()
    assert any("imposes the null value" in sentence for sentence in context.notes.assumed)
    with pytest.raises(dataclasses.FrozenInstanceError):
        context.hypothesis = Hypothesis(1.0)


@pytest.mark.parametrize(
    ("statistic", "method"),
    [
        ("mean", {"interval": "studentized"}),
        ("median", {"interval": "studentized", "m": "n/2"}),
        ("skewness", {"interval": "t"}),
        ("variance", {"test": "bootstrap", "null_value": 1, "two_sided": "equal_tail"}),
    ],
)
def test_a_study_and_apply_settle_the_same_defaults(statistic, method, rng):
    study = bootstudy.Study(n=30, distributions="normal", statistic=statistic, methods=method)
    (cell,) = study._design.manifest.cells
    assert cell.assumed
    assert bootstudy.apply(rng.normal(size=30), statistic, seed=1, **method).attrs["assumed"] == list(cell.assumed)


def test_a_function_is_tried_in_a_paired_difference_as_it_is_alone(rng):
    def centre(x, axis):
        return np.mean(x, axis=axis) - np.min(x)

    pairs = tuple(rng.normal(size=(2, 20)))
    for data, statistic in ((pairs[0], centre), (pairs, {"name": "difference", "of": centre})):
        with pytest.raises(bootstudy.InputError, match="other values for a stack of samples"):
            bootstudy.apply(data, statistic, **({"paired": True} if data is pairs else {}))


def test_a_paired_difference_of_a_coefficient_is_refused_by_name(rng):
    statistic = {"name": "difference", "of": {"name": "coefficient", "model": "y ~ x"}}
    with pytest.raises(bootstudy.InputError, match="a statistic of one, which coefficient is not"):
        bootstudy.apply({"x": rng.normal(size=20), "y": rng.normal(size=20)}, statistic, paired=True)


def test_a_refusal_of_a_test_is_not_laid_at_its_standard_error(rng):
    with pytest.raises(bootstudy.InputError, match=r"^test: .*give the `null_value`"):
        bootstudy.apply(rng.normal(size=20), test="t", se="jackknife")


def test_a_difference_of_slopes_says_which_column_is_x(rng):
    frame = {"response": rng.normal(size=20), "dose": rng.normal(size=20), "arm": ["a", "b"] * 10}
    table = bootstudy.apply(frame, {"name": "difference", "of": "slope"}, group="arm", seed=1)
    assert "slope takes the column response as x, the column dose as y." in " ".join(table.attrs["assumed"])


def test_roles_that_the_user_crossed_on_purpose_draw_no_warning():
    table = {"name": "table", "columns": {"x": "normal", "y": {"name": "normal", "mean": "2x"}}}
    assert truth_of(table, {"name": "slope", "x": "y"}) == (pytest.approx(2 / 5), None)


@pytest.mark.parametrize("options", [{"column": "x"}, {"of": {"name": "median", "column": "x"}}])
def test_a_column_on_a_paired_difference_is_said_to_have_no_effect(options):
    pairs = {"name": "bivariate_normal", "rho": 0.5}
    with pytest.warns(bootstudy.StudyWarning, match="`column` has no effect on a difference of paired columns"):
        bootstudy.Study(
            n=20, distributions=pairs, statistic={"name": "difference", **options}, methods={"interval": "basic"}
        )


def test_a_slow_rate_of_paired_columns_is_not_claimed_for_their_difference():
    """Here x - y is standard normal, although both columns have an infinite variance."""
    columns = {"x": {"name": "pareto", "shape": 1.5}, "y": {"name": "normal", "mean": "x"}}
    study = bootstudy.Study(
        n=400,
        distributions={"shared": {"name": "table", "columns": columns}},
        statistic="difference",
        methods={"interval": "basic", "m": 20},
    )
    (cell,) = study._design.manifest.cells
    assert any("do not cancel" in sentence and is_prominent for sentence, is_prominent in cell.assumed.items())
