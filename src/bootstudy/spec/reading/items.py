"""The values of a spec with their places, and their validation as options."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from bootstudy.components.options import describe, to_list
from bootstudy.components.text import text_of
from bootstudy.errors import Location, SpecError, unknown

M = TypeVar("M", bound=BaseModel)
SPELLINGS = {"b": "resamples", "mc": "replications", "trials": "size", "mu": "mean"}
_BELONGS = dict.fromkeys(("m", "scheme", "tau", "quantile_rule", "centre"), "a method that resamples")
_BELONGS |= {"null_value": "a test or an interval"}


@dataclass
class Item:
    """A value of the spec, with its place. It notes whether some component took it as an option."""

    value: Any
    at: Location
    # A study-wide value such as `level`: any method may ignore it, and labels mention it only if it varies.
    inherited: bool = False
    taken: bool = False
    # Whether an earlier release gave it to one of the names that share it; see grammar/compatibility.py.
    reserved: bool = False
    offered: set[str] = field(default_factory=set)

    def each(self) -> list["Item"]:
        values = to_list(self.value)
        if len(values) == 1 and values[0] is self.value:
            return [self]
        if not values:
            raise SpecError(self.at, "the list is empty; give at least one value")
        return [Item(value, (*self.at, index), self.inherited) for index, value in enumerate(values)]

    def keyed(self) -> dict[str, "Item"]:
        if not isinstance(self.value, Mapping):
            raise SpecError(self.at, f"expected a mapping of `key: value` lines, not {describe(self.value)}")
        keys = [str(key) for key in self.value]
        if len(set(keys)) < len(keys):  # from Python, as 1 and "1"
            repeated = next(key for key in keys if keys.count(key) > 1)
            raise SpecError((*self.at, repeated), f"the key {repeated} is given twice; remove one")
        return {str(key): Item(value, (*self.at, key)) for key, value in self.value.items() if value is not None}


def spelt(key: str, accepted: Collection[str]) -> str | None:
    """The accepted name that a key stands for, in any letter case or spelling."""
    lower = key.lower().replace("-", "_")
    return next((name for name in (key, lower, SPELLINGS.get(lower)) if name in accepted), None)


def take(options: dict[str, Item], accepted: list[str]) -> dict[str, Item]:
    """The options that have one of the accepted names, under that name."""
    taken: dict[str, Item] = {}
    for key, item in options.items():
        item.offered.update(accepted)
        if (name := spelt(key, accepted)) is None:
            continue
        if name in taken and not taken[name].inherited:
            raise SpecError(item.at, f"{name} is given twice, as {taken[name].at[-1]} and as {key}; remove one")
        taken[name], item.taken = item, True
    return taken


def refuse_unused(options: dict[str, Item]) -> None:
    for key, item in options.items():
        if item.taken or item.inherited:
            continue
        if key.endswith(")") or (key.isdecimal() and item.value == ""):
            problem = "YAML splits at every comma inside { }, so quote a value that has one"
        elif ":" in key or "=" in key:
            problem = "write `key: value`, with a space after the colon"
        elif key == "block" and "scheme" in item.offered:
            problem = "`block` is an option of a scheme, as in `scheme: {name: circular_block, block: 8}`"
        elif key == "block" and item.offered & {"finite_correction", "order"}:
            problem = "this scheme has no `block`; the windows of block_subsample have the method's size `m`"
        elif key in ("mean", "sd", "variance") and "innovations" in item.offered:
            problem = f"a series has no `{key}`; use `standardize`, `shift` and `times`, or its `innovations`"
        elif key in _BELONGS and "methods" in item.offered:
            problem = f"`{key}` is an option of a method; move it inside an entry of `methods`"
        elif key in _BELONGS and item.at[:1] != ("distributions",):
            problem = f"`{key}` belongs to {_BELONGS[key]}, and there is none here; leave it out or move it"
        elif "did you mean" in (problem := unknown("key", key, sorted(item.offered))) and len(item.offered) < 7:
            problem += f" The keys are {', '.join(sorted(item.offered))}"
        raise SpecError(item.at, problem)


def build(cls: type[M], item: Item) -> M:
    """A plain model, such as a table, from a mapping."""
    options = item.keyed()
    taken = take(options, list(cls.model_fields))
    refuse_unused(options)
    return validate(cls, {key: option.value for key, option in taken.items()}, taken, item.at)


def validate(cls: type[M], values: dict[str, Any], items: dict[str, Item], at: Location, context: Any = None) -> M:
    """Validate, and turn pydantic's first complaint into one that names the key as it was typed."""
    try:
        return cls.model_validate(values, context=context)
    except ValidationError as errors:
        error = errors.errors()[0]
    key, *inside = error["loc"] or ("",)
    where = at
    if item := items.get(str(key)):
        where = (*item.at, *(i for i in inside if isinstance(i, int) and isinstance(item.value, list)))
    details = error.get("ctx", {})
    if error["type"] == "missing":
        problem = f"the key `{key}` is missing"
    elif error["type"] == "value_error":
        problem = str(details["error"])
    elif error["type"] == "literal_error":
        problem = unknown(str(key), text_of(error["input"]), re.findall(r"'(.*?)'", details["expected"]))
    elif "le" in details:
        problem = f"{text_of(error['input'])} is above the limit of {details['le']:,}"
    else:
        problem = f"{error['msg'].replace('Input should', 'it must')}, not {describe(error['input'])}"
    raise SpecError(where, problem)
