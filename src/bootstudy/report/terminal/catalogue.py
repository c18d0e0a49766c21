"""What `bootstudy list` prints."""

from bootstudy.distributions.univariate.from_scipy import FromScipy, scipy_names
from bootstudy.errors import InputError, unknown
from bootstudy.report.inference.dimensions import grouped
from bootstudy.report.text.layout import text_grid, wrapped
from bootstudy.results.measures import all_measures
from bootstudy.spec import catalogue
from bootstudy.spec.catalogue import CatalogueEntry, Option
from bootstudy.spec.outputs.figures import PLOTS, Figure
from bootstudy.spec.reading.yaml_file import read_yaml
from bootstudy.spec.shipped import shipped_studies

_KINDS_BUT_STUDY = (*catalogue.ORDER, "measure", "figure")
_KINDS = (*_KINDS_BUT_STUDY, "study")
# The words for a kind, other than its name with or without an s.
_OTHER_WORDS = {"analyses": "analysis", "studies": "study", "plot": "figure", "plots": "figure"}
_OPTIONS_HINT = "`bootstudy list NAME` gives the options of one."
_OVERVIEW_HINT = (
    f"`bootstudy list KIND` describes each of a kind, and {_OPTIONS_HINT} The distributions and tests of scipy.stats "
    "work too, and so do your own functions, as my.py:name or my.R:name."
)


def describe_catalogue(topic: str | None, width: int) -> str:
    """The kinds on one screen, or the names of one kind, or the options of one name."""
    if not topic:
        return _overview(width)
    word = topic.lower().replace("-", "_")
    kind_word = _OTHER_WORDS.get(word, word)
    for kind in _KINDS:
        if kind_word in (kind, f"{kind}s"):
            return _describe_kind(kind, width)
    return _describe_name(word, width)


def _overview(width: int) -> str:
    """A line for each kind, with as many of its first names as fit."""
    lines = [["kind", "names", "such as"]]
    room = width - max(map(len, _KINDS)) - len("  names  ")
    for kind in _KINDS:
        names = list(shipped_studies()) if kind == "study" else [entry.names[0] for entry in _entries(kind)]
        if names:
            lines.append([kind, str(len(names)), _first_that_fit(names, room)])
        else:
            lines.append([kind, "", "my.py:name"])
    return _grid_with_hint(lines, _OVERVIEW_HINT, width)


def _first_that_fit(names: list[str], room: int) -> str:
    """The first names, as many as fit in `room` characters and at least one."""
    text = names[0]
    for name in names[1:]:
        longer = f"{text}, {name}"
        if len(longer) > room:
            break
        text = longer
    return text


def _describe_kind(kind: str, width: int) -> str:
    """A line for each entry of a kind, with its names and its summary."""
    lines = []
    for source, entries in grouped(_entries(kind), lambda entry: entry.source).items():
        if source:
            lines += [["", ""], ["", f"For the studies of {source}:"]]
        lines += map(_summary_line, entries)
    if not lines:
        lines = [["my.py:name", "Your own function, which returns any of several numbers."]]
    hint = "`bootstudy new FILE --from STUDY` copies one." if kind == "study" else _OPTIONS_HINT
    return _grid_with_hint([[kind, ""], *lines], hint, width)


def _describe_name(name: str, width: int) -> str:
    """The summary and the options of every entry that has this name, or else of SciPy's distribution."""
    if f"examples/{name}" in shipped_studies() and not _is_component(name):
        name = f"examples/{name}"
    kinds = _KINDS if "/" in name else _KINDS_BUT_STUDY  # to list the studies is to read all their files
    known_names = list(_KINDS)
    grids = []
    for kind in kinds:
        for entry in _entries(kind):
            known_names += entry.names
            if name in entry.names:
                lines = [[kind, ""], _summary_line(entry), *map(_option_line, entry.options)]
                grids.append(text_grid(lines, label_columns=2, width=width))
    if grids:
        return "\n".join(grids)
    scipy_name = name.removeprefix("scipy.")
    if scipy_name in scipy_names():
        return f"{name}, from scipy.stats, takes {', '.join(FromScipy.option_names({'law': scipy_name}))}.\n"
    raise InputError(unknown("topic", name, known_names))


def _is_component(name: str) -> bool:
    """Whether anything but a study has this name."""
    return any(name in entry.names for kind in _KINDS_BUT_STUDY for entry in _entries(kind))


def _entries(kind: str) -> list[CatalogueEntry]:
    if kind == "measure":
        return [CatalogueEntry(measure.names, measure.meaning(), []) for measure in all_measures()]
    if kind == "figure":
        options = {option.name: option for option in catalogue.options_of(Figure)}
        return [
            CatalogueEntry((name,), plot.shows, [options[key] for key in (*plot.options, "filter", "title")])
            for name, plot in PLOTS.items()
        ]
    if kind == "study":
        files = shipped_studies().items()
        return [
            CatalogueEntry((name,), str(read_yaml(file).get("description", "")).strip(), []) for name, file in files
        ]
    return catalogue.entries(kind)


def _summary_line(entry: CatalogueEntry) -> list[str]:
    return [", ".join(entry.names), entry.summary]


def _option_line(option: Option) -> list[str]:
    description = option.description
    if option.default is None:
        description += " Required."
    elif option.default:
        description += f" Default: {option.default}."
    return [f"  {option.name}", description.strip()]


def _grid_with_hint(lines: list[list[str]], hint: str, width: int) -> str:
    """A grid whose columns are all text, and a paragraph under it."""
    grid = text_grid(lines, label_columns=len(lines[0]), width=width)
    return grid + "\n" + wrapped([hint], width, indent="")
