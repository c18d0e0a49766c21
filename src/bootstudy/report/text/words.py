"""The words for bootstudy's own names, where they are not the name with blanks for its underscores."""

import re

from bootstudy.report.text.formulas import formula

# Names that are written in capitals.
_ABBREVIATIONS = re.compile(r"bc|abc|aic|bic|ks|anova|arma|garch|auc|iqr|mad|sd|cv|se|(hc|cr|rms|bs|bc|unbc)\d|nb")
# Names of people, which keep their capital.
_PEOPLE = frozenset(
    [
        *("bayesian", "bernoulli", "buckland", "cauchy", "gini", "gumbel", "hodges", "kendall", "laplace", "mammen"),
        *("pareto", "poisson", "rademacher", "sakov", "samworth", "spearman", "swanepoel", "webb", "weibull", "welch"),
    ]
)
# `bca` is not among these, since programs written for the releases look for that label in the tables.
_PHRASES = {
    "bgvz": "BGvZ",
    "bickel_sakov": "Bickel–Sakov",
    "brown_forsythe_anova": "Brown–Forsythe ANOVA",
    "cheung_lee": "Cheung–Lee",
    "chi2": "chi-squared",
    "chung_lee": "Chung–Lee",
    "cohens_d": f"Cohen's {formula('d')}",
    "cvm": "CvM",
    "goetze_rackauskas": "Götze–Račkauskas",
    "hedges_g": f"Hedges's {formula('g')}",
    "newey_west": "Newey–West",
    "politis_white": "Politis–White",
    "sherman_carlstein": "Sherman–Carlstein",
}


def in_words(name: str) -> str:
    """A built-in name as a sentence has it.

    >>> in_words("trimmed_mean"), in_words("welch_anova"), in_words("bgvz"), in_words("hc3")
    ('trimmed mean', 'Welch ANOVA', 'BGvZ', 'HC3')
    """
    if name in _PHRASES:
        return _PHRASES[name]
    return " ".join(_word(word) for word in name.split("_"))


def _word(word: str) -> str:
    if _ABBREVIATIONS.fullmatch(word):
        return word.upper()
    if word in _PEOPLE:
        return word.capitalize()
    return as_symbol(word)


def as_symbol(name: str) -> str:
    """The name, as mathematics if it is a single letter."""
    return formula(name) if re.fullmatch("[A-Za-z]", name) else name


def as_size(text: str) -> str:
    """A simple expression in n, such as 2n/3 or n^0.5, as mathematics. Any other text stays as it is."""
    match = re.fullmatch(r"([\d.]*n(?:[/+-][\d.]+)?)(?:\^([\d.]+|\([\d./]+\)))?", text)
    if match is None:
        return text
    base, exponent = match.groups()
    return formula(f"{base}^{{{exponent}}}" if exponent else base)


def capitalised(text: str) -> str:
    """The text with its first letter as a capital, and the others as they are."""
    return text[:1].upper() + text[1:]
