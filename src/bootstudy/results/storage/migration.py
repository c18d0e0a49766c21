"""Reading the manifests of older formats."""

from typing import Any

from bootstudy.methods.columns import Declared

_REALS_OF_FORMAT_1 = {
    "interval": "estimate lower upper",
    "standard_error": "estimate standard_error bias mse se_of_se",
    "estimator": "estimate plain",
    "test": "estimate p_value p_value_full p_value_true",
}
_OTHERS_OF_FORMAT_1: dict[str, Declared] = {
    "estimator": {"weight": "per_model"},
    "test": {"rejected": "flag"},
    "selection": {"selected": "count", "weight": "per_model", "fit_statistic": "per_model", "fit_p_value": "per_model"},
}


def columns_of_format_1(kind: str, options: dict[str, Any]) -> Declared:
    """The columns that a method could fill, before methods declared their own."""
    columns: Declared = dict.fromkeys(_REALS_OF_FORMAT_1.get(kind, "").split(), "real")
    if "tau" in options:
        columns["rate_exponent"] = "real"
    if "m" in options:
        columns["m"] = "count"
    columns |= _OTHERS_OF_FORMAT_1.get(kind, {})
    return columns | {"dropped": "count", "zero_se": "count", "constant": "flag"}


def from_format_1(manifest: dict[str, Any]) -> dict[str, Any]:
    """The JSON of a manifest of format 1, with the columns of each method added."""
    try:
        methods = [m | {"columns": columns_of_format_1(m["kind"], m["options"])} for m in manifest["methods"]]
    except (KeyError, TypeError):
        raise ValueError("the manifest is damaged") from None
    return manifest | {"methods": methods}
