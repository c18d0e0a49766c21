"""Schemes that do more than draw indices."""

import numpy as np
import pytest
from helpers import assert_near, batch_of, make, number, run

import bootstudy
from bootstudy import StudyWarning
from bootstudy.resampling.batch import Draw


def test_split_uses_each_observation_once():
    batch, scheme = batch_of(np.arange(23)), make("scheme", "split")
    ((*_, blocks),) = scheme.resamples(batch, Draw(scheme, 5, scheme.count(1000, 5, 23)))
    assert blocks.shape == (4, 5)
    assert len(set(blocks.ravel())) == 20


@pytest.mark.parametrize(("statistic", "model"), [("median", "normal"), ("iqr", "normal"), ("sd", "exponential")])
def test_parametric_roots_are_measured_from_the_fitted_models_own_value(statistic, model):
    methods = {"interval": "basic", "scheme": {"name": "parametric", "model": model}, "level": 0.9}
    results = run(n=300, replications=600, resamples=199, statistic=statistic, distributions=model, methods=methods)
    assert_near(number(results, "coverage"), 0.9)


def test_a_method_that_ignores_the_dependent_bootstraps_spread_draws_a_warning():
    with pytest.warns(StudyWarning, match="smaller spread"):
        bootstudy.apply(
            [1, 2, 3, 4, 5, 7, 9, 12, 20, 37], standard_error="corrected", scheme={"name": "dependent", "k": 2}
        )
