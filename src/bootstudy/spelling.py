"""Which valid name a mistyped one stands for.

A name that is merely similar is no answer: rmse is not mse, and hc5 is not hc4. So only slips of the keyboard,
abbreviations and the endings of words count.
"""

import re
from collections.abc import Sequence

_ENDINGS = "ed|p?ing|i?al|ian|etric|ular"


def intended(typed: str, choices: Sequence[str]) -> str | None:
    """The choice of which `typed` is most nearly a misspelling, if it is one of any.

    >>> [intended(typed, ["mse", "mean_se", "coverage"]) for typed in ("coverge", "MeanSE", "rmse", "median_se")]
    ['coverage', 'mean_se', None, None]
    """
    slips = {choice: count for choice in choices if (count := _slips(typed, choice)) is not None}
    return min(slips, key=slips.__getitem__, default=None)


def _slips(typed: str, choice: str) -> float | None:
    typed_words, words = _words(typed), _words(choice)
    if "".join(typed_words) == "".join(words):
        return 0
    if len(typed_words) != len(words):  # such as gumbel for gumbel_r
        typed_words, words = ["".join(typed_words)], ["".join(words)]
        return 1 if _is_slip(typed_words[0], words[0], most=1) else None
    total = 0.0
    for typed_word, word in zip(typed_words, words, strict=True):
        if typed_word == word:
            continue
        if _is_slip(typed_word, word, most=1 if len(word) < 8 else 2):
            total += _edit_distance(typed_word, word)
        elif _is_other_form(typed_word, word):
            total += 2 + abs(len(word) - len(typed_word)) / 100
        else:
            return None
    return total


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower()) or [name]


def _is_slip(typed: str, word: str, most: int) -> bool:
    """In a short word, or in a number, another character makes another name. So does a letter put in front."""
    if abs(len(typed) - len(word)) > most or _edit_distance(typed, word) > most:
        return False
    is_swap = sorted(typed) == sorted(word)
    is_doubling = re.sub(r"(.)\1", r"\1", typed) == word
    if is_swap or is_doubling:
        return True
    if len(word) < 4 or re.findall(r"\d+", typed) != re.findall(r"\d+", word):
        return False
    return typed[0] == word[0] or len(typed) < len(word) or 5 < len(word) == len(typed)


def _is_other_form(typed: str, word: str) -> bool:
    """An abbreviation such as `corr`, or a longer form such as `geometric` for geom."""
    if len(typed) >= 3 and word.startswith(typed) and word.isalpha():
        return True
    if typed == f"{word}s":
        return True
    return len(word) >= 4 and re.fullmatch(f"{re.escape(word.removesuffix('e'))}({_ENDINGS})", typed) is not None


def _edit_distance(first: str, second: str) -> int:
    """The fewest characters to add, drop, replace, or swap with a neighbour (Damerau 1964)."""
    costs = [[i + j for j in range(len(second) + 1)] for i in range(len(first) + 1)]
    for i, a in enumerate(first, 1):
        for j, b in enumerate(second, 1):
            costs[i][j] = min(costs[i - 1][j] + 1, costs[i][j - 1] + 1, costs[i - 1][j - 1] + (a != b))
            if i > 1 and j > 1 and a == second[j - 2] and b == first[i - 2]:
                costs[i][j] = min(costs[i][j], costs[i - 2][j - 2] + 1)
    return costs[-1][-1]
