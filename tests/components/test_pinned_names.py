"""A component without `names` puts the name of its class into its definition, and a definition may key a stream.

Most such classes may be renamed freely: they define themselves by another name, or their definition stays in memory.
Those listed here may not.
"""

import pytest

import bootstudy
from bootstudy.components.component import Component

# For each name: a study that uses the class, and the definition that keys its random numbers there.
PINNED = {
    # It keys the simulated null distribution, from which the bootstrap test of a mean or a variance has true p-values.
    "Pivot": (
        {"statistic": "mean", "methods": {"test": "bootstrap", "m": "n/2", "side": "right"}},
        {"name": "Pivot", "power": 1, "sign": 1.0},
    ),
}


@pytest.fixture
def nameless_definitions(monkeypatch):
    """The definitions that components without `names` give from now on."""
    definitions = []
    original = Component.definition

    def traced(component, **options):
        definition = original(component, **options)
        if not component.names and definition not in definitions:
            definitions.append(definition)
        return definition

    monkeypatch.setattr(Component, "definition", traced)
    return definitions


@pytest.mark.parametrize("name", PINNED)
def test_a_class_whose_name_keys_random_numbers_keeps_it(name, nameless_definitions):
    spec, expected = PINNED[name]
    study = bootstudy.Study(n=6, distributions="normal", replications=2, resamples=39, **spec)
    study.run(jobs=1, progress=False)
    assert expected in nameless_definitions, (
        f"Released numbers depend on the definition {expected}, but the study gave only {nameless_definitions}. "
        f"If you rename the class {name}, give it a property `name` that returns {name!r}. Its fields keep their names."
    )
