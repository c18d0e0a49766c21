"""What `bootstudy list` prints."""

from bootstudy.distributions.univariate.from_scipy import FromScipy, scipy_names
from bootstudy.errors import InputError, unknown
from bootstudy.report.text.layout import text_grid, wrapped
from bootstudy.results.measures import all_measures
from bootstudy.spec import catalogue
from bootstudy.spec.catalogue import Entry, Option
from bootstudy.spec.outputs.figures import PLOTS, Figure
from bootstudy.spec.reading.yaml_file import read_yaml
from bootstudy.spec.shipped import shipped_studies

_KINDS = (*catalogue.ORDER, "measure", "figure", "study")
_PLURALS = {"analyses": "analysis", "studies": "study", "plot": "figure", "plots": "figure"}
_OF_ONE = "`bootstudy list NAME` gives the options of one."
_HINT = (
    f"`bootstudy list KIND` describes each of a kind, and {_OF_ONE} The distributions and tests of scipy.stats work "
    "too, and so do your own functions, as my.py:name."
)


def describe_catalogue(topic: str | None, width: int) -> str:
    """The kinds on one screen, or the names of one kind, or the options of one name."""
    if not topic:
        return _overview(width)
    word = topic.lower().replace("-", "_")
    if kind := next((kind for kind in _KINDS if _PLURALS.get(word, word) in (kind, f"{kind}s")), None):
        lines = [[", ".join(entry.names), entry.summary] for entry in _entries(kind)]
        hint = "`bootstudy new FILE --from STUDY` copies one." if kind == "study" else _OF_ONE
        lines = [[kind, ""], *(lines or [["my.py:name", "Your own function, which returns any of several numbers."]])]
        return f"{text_grid(lines, 2, width)}\n{wrapped([hint], width, '')}"
    word = next((name for name in shipped_studies() if name == f"examples/{word}" and not _is_component(word)), word)
    kinds = _KINDS if "/" in word else _KINDS[:-1]
    everything = [(kind, entry) for kind in kinds for entry in _entries(kind)]
    parts = [
        text_grid([[kind, ""], [", ".join(entry.names), entry.summary], *map(_option, entry.options)], 2, width)
        for kind, entry in everything
        if word in entry.names
    ]
    if not parts and (law := word.removeprefix("scipy.")) in scipy_names():
        return f"{word}, from scipy.stats, takes {', '.join(FromScipy.option_names({'law': law}))}.\n"
    if not parts:
        raise InputError(unknown("topic", word, [*_KINDS, *(name for _, entry in everything for name in entry.names)]))
    return "\n".join(parts)


def _is_component(word: str) -> bool:
    return any(word in entry.names for kind in _KINDS[:-1] for entry in _entries(kind))


def _overview(width: int) -> str:
    """A line for each kind, with as many of its first names as fit."""
    lines = [["kind", "names", "such as"]]
    room = width - max(map(len, _KINDS)) - len("  names  ")
    for kind in _KINDS:
        names = list(shipped_studies()) if kind == "study" else [entry.names[0] for entry in _entries(kind)]
        first = [", ".join(names[:count]) for count in range(1, len(names) + 1)] or ["my.py:name"]
        lines.append(
            [kind, str(len(names) or ""), max((text for text in first if len(text) <= room), key=len, default=first[0])]
        )
    return f"{text_grid(lines, 3, width)}\n{wrapped([_HINT], width, '')}"


def _entries(kind: str) -> list[Entry]:
    if kind == "measure":
        return [Entry(cls.names, cls.meaning(), []) for cls in all_measures()]
    if kind == "figure":
        options = {option.name: option for option in catalogue.options_of(Figure)}
        return [
            Entry((name,), plot.shows, [options[key] for key in (*plot.options, "filter", "title")])
            for name, plot in PLOTS.items()
        ]
    if kind == "study":
        files = shipped_studies().items()
        return [Entry((name,), str(read_yaml(file).get("description", "")).strip(), []) for name, file in files]
    return catalogue.entries(kind)


def _option(option: Option) -> list[str]:
    default = "Required." if option.default is None else f"Default: {option.default}." if option.default else ""
    return [f"  {option.name}", f"{option.description} {default}".strip()]
