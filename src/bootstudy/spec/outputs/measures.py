"""The `measures` that a spec defines, as far as they can be checked without its grid."""

from collections.abc import Collection, Iterator

from bootstudy.components.options import describe
from bootstudy.errors import SpecError
from bootstudy.expressions.formula import Formula
from bootstudy.expressions.syntax import ALL_FUNCTIONS, NAME, REDUCTIONS, Tree, names_in, names_written
from bootstudy.methods.columns import T_DF
from bootstudy.methods.measure import Measure
from bootstudy.results.measures.diagnostics import MEAN_TRUTH
from bootstudy.results.measures.own.reading import names_in_measure
from bootstudy.results.storage.manifest import SIZE, TRUTH, Manifest
from bootstudy.spec.reading.items import Item
from bootstudy.spec.reading.sections import MAX_MEASURES

MAX_NAME_LENGTH = 60


def read_measures(item: Item | None) -> dict[str, Item]:
    """The expression of each measure, by its name."""
    if item is None:
        return {}
    if not isinstance(item.value, dict):
        raise SpecError(
            item.at,
            "here `measures` defines your own, as in `q90: quantile(estimate, 0.9)`; to choose among the built-in "
            "ones, list them under the `measures` of a table",
        )
    entries = {str(name): Item(text, (*item.at, str(name))) for name, text in item.value.items()}
    if len(entries) > MAX_MEASURES:
        raise SpecError(item.at, f"a study is limited to {MAX_MEASURES} measures of its own")
    for place, (name, entry) in enumerate(entries.items()):
        try:
            _check_name(name, earlier=list(entries)[:place])
            if not isinstance(entry.value, str) or not entry.value.strip():
                raise ValueError(f"a measure is an expression such as mean(estimate), not {describe(entry.value)}")
            _parsed(entry.value)
        except ValueError as error:
            raise SpecError(entry.at, str(error)) from None
    return entries


def _check_name(name: str, earlier: list[str]) -> None:
    if "(" in name or ")" in name:
        raise ValueError("YAML splits at every comma inside { }, so quote an expression that has one")
    if not NAME.fullmatch(name) or len(name) > MAX_NAME_LENGTH:
        raise ValueError(
            f"{name[:80]!r} cannot name a measure; use up to {MAX_NAME_LENGTH} letters, digits and _, and give it "
            "any other name under `names`"
        )
    if name.lower() in (*Measure.registry, TRUTH, SIZE, MEAN_TRUTH) or name.lower().startswith("selected_"):
        raise ValueError(f"{name} is a built-in measure; leave it out, or give yours another name")
    if name.lower() in map(str.lower, earlier):
        raise ValueError(f"{name} differs from another measure only in letter case; rename it")


def _parsed(text: str) -> Formula:
    """The expression, whatever its names stand for. `ValueError` if its syntax is wrong."""
    names = {name.lower() for name in names_written(text, ALL_FUNCTIONS)} - {"pi"}
    return Formula.parse(text, sorted(names), of_columns=True, calls_first=True)


def factors_in_measures(measures: dict[str, Item], factors: Collection[str]) -> set[str]:
    return {factor for entry in measures.values() for factor in names_in_measure(entry.value, factors)[0]}


def measure_warnings(manifest: Manifest) -> Iterator[str]:
    """A warning for each factor that a measure reduces, although the outcomes have a column of its name."""
    columns = {"df" if name == T_DF else name for method in manifest.methods for name in method.columns}
    for name, text in manifest.measures.items():
        for factor in sorted(columns & reduced_constants(text, manifest.factors)):
            yield (
                f"in the measure {name}, {factor} is the factor, and not the outcome of that name; to reach the "
                "outcome, rename the factor"
            )


def reduced_constants(text: str, factors: Collection[str]) -> set[str]:
    """In lower case, those of the factors and n that stand inside a reduction, where an outcome could be meant."""
    return {"n", *map(str.lower, factors)} & _reduced_names(_parsed(text).tree)


def _reduced_names(tree: Tree) -> set[str]:
    """The names whose values a reduction takes to one number."""
    if not isinstance(tree, tuple):
        return set()
    if tree[0] in REDUCTIONS:
        return names_in(tree[1])
    return {name for operand in tree[1:] for name in _reduced_names(operand)}
