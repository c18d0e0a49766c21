"""What `bootstudy list` prints."""

from bootstudy.distributions.scipy_laws import FromScipy, scipy_names
from bootstudy.errors import InputError, unknown
from bootstudy.report.layout import text_grid
from bootstudy.results.measures import all_measures
from bootstudy.spec import catalogue
from bootstudy.spec.shipped import shipped_studies
from bootstudy.spec.yaml_file import read_yaml


def describe_catalogue(topic: str | None, width: int) -> str:
    """Everything in brief, or one family or name with its options."""
    word = (topic or "").lower().replace("-", "_")
    families = [family for family in catalogue.ORDER if word in ("", family, f"{family}s")]
    parts = []
    for family in families or catalogue.ORDER:
        chosen = [entry for entry in catalogue.entries(family) if families or word in entry.names]
        lines = [[family, ""]]
        for entry in chosen:
            lines.append([", ".join(entry.names), entry.summary])
            lines += [[f"  {option.name}", _option(option)] for option in entry.options if topic]
        parts += [text_grid(lines, 2, width)] * bool(chosen)
    if measures := [
        [cls.names[0], cls.meaning()] for cls in all_measures() if word in ("measure", "measures", *cls.names)
    ]:
        parts.append(text_grid([["measure", ""], *measures], 2, width))
    if word and not parts and word.removeprefix("scipy.") in scipy_names():
        parameters = FromScipy.option_names({"law": word.removeprefix("scipy.")})
        parts.append(f"{word}, from scipy.stats, takes {', '.join(parameters)}.\n")
    if word in ("", "study", "studies"):
        described = (
            [name, str(read_yaml(file).get("description", "")).strip()] for name, file in shipped_studies().items()
        )
        parts.append(text_grid([["study", ""], *described], 2, width))
    if not parts:
        names = [name for family in catalogue.ORDER for entry in catalogue.entries(family) for name in entry.names]
        raise InputError(unknown("topic", word, [*catalogue.ORDER, "measures", "studies", *names]))
    hint = (
        "Any distribution of scipy.stats works by name. `bootstudy list NAME` shows the\n"
        "options, and `bootstudy list measures` the measures.\n"
    )
    return "\n".join(parts + [hint] * (not topic))


def _option(option: catalogue.Option) -> str:
    default = "Required." if option.default is None else f"Default: {option.default}." if option.default else ""
    return f"{option.description} {default}".strip()
