"""Name what changed between two runs in one folder, and so is computed again."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from bootstudy.components.text import counted
from bootstudy.results.storage.manifest import Manifest, MethodInCell

_WORDS = {"code": "the code of a user's function", "data": "the data", "resamples": "resamples (B)"}

_NEW_DIGESTS = "the release that saved these results could miss an edit to a user's function"


def describe_changes(old: Manifest, new: Manifest) -> list[str]:
    """Notes for the user: each change with the number of series that it makes stale, and then what is kept."""
    old_by_labels = {series.labels: series for series in old.series()}
    old_keys = {series.key for series in old_by_labels.values()}
    counts: Counter[str] = Counter()
    has_shorter_timeout = False
    for series in new.series():
        earlier = old_by_labels.get(series.labels)
        if earlier is None:
            continue
        if series.key not in old_keys:
            counts.update(_changes_of_series(old, earlier, new, series))
        elif _has_shorter_timeout(earlier, series):
            has_shorter_timeout = True
    notes = [f"{change}; recomputing {counted(count, 'method-cell pair')}" for change, count in sorted(counts.items())]
    if old.name != new.name:
        notes.append(f"this folder held the study {old.name}; its tables are replaced, and its saved results kept")
    if has_shorter_timeout:
        notes.append("`timeout` is shorter than it was; saved results stay, even of calls that took longer")
    return notes


def _changes_of_series(old: Manifest, earlier: MethodInCell, new: Manifest, series: MethodInCell) -> set[str]:
    """In words, why a series has another key than the earlier one with its labels."""
    before, now = _determinants(old, earlier), _determinants(new, series)
    changes = [change for prefix in now for change in _differences(prefix, before[prefix], now[prefix])]
    other_causes = "the true value or the rate changed"
    if series.cell.term is not None:  # an analysis is read by other rules once it has several estimands
        other_causes = "the estimands changed"
    if old.format_version < new.format_version:  # whose definitions lack the options that came later
        changes = [change for change in changes if " changed from None to " not in change]
        other_causes = "the true value, the rate or a newly added option changed"
    if old.format_version == 1:
        changes = [_NEW_DIGESTS if change.endswith(f"{_WORDS['code']} changed") else change for change in changes]
    changes += _corrections(earlier, series)
    return set(changes) if changes else {other_causes}


def _has_shorter_timeout(old: MethodInCell, new: MethodInCell) -> bool:
    """Whether a time limit was lowered. A first one does not count: it is most often set to finish a stuck run."""
    if not old.method.timeout or not new.method.timeout:
        return False
    return new.method.timeout < old.method.timeout


def _corrections(old: MethodInCell, new: MethodInCell) -> Iterator[str]:
    """In words, each component whose revision is new."""
    before = old.cell.revisions | old.method.revisions
    for name, revision in (new.cell.revisions | new.method.revisions).items():
        if name not in before or before[name].number != revision.number:
            reason = f": {revision.correction}" if revision.correction else ""
            yield f"the {name} is now at revision {revision.number}{reason}"


def _determinants(manifest: Manifest, series: MethodInCell) -> dict[str, Any]:
    """All that a series depends on, under the words that introduce a change in it."""
    cell = series.cell
    return {
        "": {
            "seed": manifest.seed,
            "the random-stream version": manifest.stream_version,
            "`fast`": series.shared_by > 1,
            "the method": series.method.definition,
        },
        f"statistic {cell.statistic}: ": cell.definition["statistic"],
        f"distribution {cell.distribution}: ": cell.definition["distribution"],
    }


def _differences(prefix: str, old: Any, new: Any, key: str = "") -> Iterator[str]:
    """In words, each place where two definitions differ. `key` is the option whose values they are."""
    if _are_lists_of_definitions(old, new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict) and old.get("name") == new.get("name"):
        for option in old | new:
            name = key if isinstance(option, int) else option  # the items of a list go by its name
            if option == "is":
                name = f"the column {new['name']}"
            yield from _differences(prefix, old.get(option), new.get(option), name)
    elif old != new:
        subject = _WORDS.get(key, key) or "the name"
        is_digest = key in ("code", "data")
        was_number = key == "truth" and None in (old, new)  # a definition holds only a true value that varies
        if is_digest or was_number or _holds_definitions(old) or _holds_definitions(new):
            yield f"{prefix}{subject} changed"
        else:
            yield f"{prefix}{subject} changed from {_name_or_value(old)} to {_name_or_value(new)}"


def _are_lists_of_definitions(old: Any, new: Any) -> bool:
    """Whether both are lists of definitions, such as a table's columns, that can be compared item by item."""
    return _holds_definitions(old) and _holds_definitions(new) and len(old) == len(new)


def _holds_definitions(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 0 and isinstance(value[0], dict)


def _name_or_value(value: Any) -> Any:
    return value.get("name") if isinstance(value, dict) else value
