"""Name what changed between two runs in one folder, and so is computed again."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from bootstudy.results.storage.manifest import Manifest, MethodInCell

_WORDS = {"code": "the code of a user's function", "data": "the data", "resamples": "resamples (B)"}

_NEW_DIGESTS = "the release that stored this work could miss an edit to a user's function"


def describe_changes(old: Manifest, new: Manifest) -> list[str]:
    before, counts = {series.labels: series for series in old.series()}, Counter[str]()
    kept = {series.key for series in before.values()}
    for series in new.series():
        if series.key in kept or (earlier := before.get(series.labels)) is None:
            continue
        was, now = _determinants(old, earlier), _determinants(new, series)
        found = [change for prefix in now for change in _differences(prefix, was[prefix], now[prefix])]
        otherwise = "the true value or the rate changed"
        if old.format_version < new.format_version:  # whose definitions lack the options that came later
            found = [change for change in found if " changed from None to " not in change]
            otherwise = "the true value, the rate or an option that the earlier release lacked changed"
        if old.format_version == 1:
            found = [_NEW_DIGESTS if change.endswith(f"{_WORDS['code']} changed") else change for change in found]
        counts.update({*found, *_corrections(earlier, series)} or [otherwise])
    notes = [f"{change}; recomputing {count} series (a method in a cell)" for change, count in sorted(counts.items())]
    if old.name != new.name:
        notes.append(f"this folder held the study {old.name}; its tables are replaced, and its outcomes kept")
    if any(series.key in kept and _has_shorter_timeout(series, before.get(series.labels)) for series in new.series()):
        notes.append("`timeout` is shorter than it was; saved results stay, even of calls that took longer")
    return notes


def _has_shorter_timeout(now: MethodInCell, before: MethodInCell | None) -> bool:
    """A first limit does not count: it is most often set to finish a run that was stuck."""
    return bool(before and before.method.timeout and now.method.timeout and now.method.timeout < before.method.timeout)


def _corrections(old: MethodInCell, new: MethodInCell) -> Iterator[str]:
    before = old.cell.revisions | old.method.revisions
    for name, revision in (new.cell.revisions | new.method.revisions).items():
        if name not in before or before[name].number != revision.number:
            reason = f": {revision.correction}" if revision.correction else ""
            yield f"the {name} is now at revision {revision.number}{reason}"


def _determinants(manifest: Manifest, series: MethodInCell) -> dict[str, Any]:
    """All that a series depends on, under the words that introduce a change in it."""
    cell, study = series.cell, {"seed": manifest.seed, "the random-stream version": manifest.stream_version}
    study["`fast`"] = series.shared_by > 1
    return {
        "": study | {"the method": series.method.definition},
        f"statistic {cell.statistic}: ": cell.definition["statistic"],
        f"distribution {cell.distribution}: ": cell.definition["distribution"],
    }


def _differences(prefix: str, old: Any, new: Any, key: str = "") -> Iterator[str]:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new) and old and isinstance(old[0], dict):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict) and old.get("name") == new.get("name"):
        for inner in old | new:
            name = f"the column {new['name']}" if inner == "is" else str(inner)
            yield from _differences(prefix, old.get(inner), new.get(inner), name)
    elif old != new:
        was, now = (value.get("name") if isinstance(value, dict) else value for value in (old, new))
        values = "" if key in ("code", "data") else f" from {was} to {now}"
        yield f"{prefix}{_WORDS.get(key, key or 'the name')} changed{values}"
