"""Which valid name a mistyped one stands for.

A name that is merely similar is no answer: rmse is not mse, and hc5 is not hc4. So only slips of the keyboard,
abbreviations and the endings of words count.
"""

import re
from collections.abc import Sequence

# Terms of statistics that are one letter away from a name with another meaning.
_OTHER_TERMS = {"ancova", "quartile", "quintile", "mode"}
_ENDINGS = "ed|p?ing|i?al|ian|etric|ular"


def intended(typed: str, choices: Sequence[str]) -> str | None:
    """The choice of which `typed` is most nearly a misspelling, if it is one of any.

    >>> [intended(typed, ["mse", "mean_se", "coverage"]) for typed in ("coverge", "MeanSE", "rmse", "median_se")]
    ['coverage', 'mean_se', None, None]
    """
    distances = {}
    for choice in choices:
        if (distance := _distance(typed, choice)) is not None:
            distances[choice] = distance
    return min(distances, key=distances.__getitem__, default=None)


def _distance(typed: str, choice: str) -> float | None:
    """How far `typed` is from a choice: 1 for each slip, and about 2 for each other form of a word.

    None if it is no misspelling of the choice.
    """
    typed_words, words = _words(typed), _words(choice)
    typed_joined, joined = "".join(typed_words), "".join(words)
    if typed_joined == joined:
        return 0
    if len(typed_words) != len(words):  # such as gumbel for gumbel_r
        return 1 if len(typed_joined) > 5 and _is_slip(typed_joined, joined) else None
    total = 0.0
    for typed_word, word in zip(typed_words, words, strict=True):
        if typed_word == word:
            continue
        if typed_word in _OTHER_TERMS:
            return None
        if _is_slip(typed_word, word):
            total += 1
        elif _is_other_form(typed_word, word):
            total += 2 + abs(len(word) - len(typed_word)) / 100
        else:
            return None
    return total


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower()) or [name]


def _is_slip(typed: str, word: str) -> bool:
    """Whether `typed` is the word with one slip of the keyboard.

    In a short word, or in a number, another character makes another name. So does another first letter.
    """
    if not _is_one_edit_away(typed, word):
        return False
    is_swap = sorted(typed) == sorted(word)
    is_doubling = re.sub(r"(.)\1", r"\1", typed) == word
    if is_swap or is_doubling:
        return True
    if len(word) < 4 or re.findall(r"\d+", typed) != re.findall(r"\d+", word):
        return False
    return typed[0] == word[0] or len(typed) < len(word)


def _is_other_form(typed: str, word: str) -> bool:
    """Whether `typed` is an abbreviation such as `corr`, or a longer form such as `geometric` for geom."""
    if len(typed) >= 3 and word.startswith(typed) and word.isalpha():
        return True
    if typed == f"{word}s":
        return True
    return len(word) >= 4 and re.fullmatch(f"{re.escape(word.removesuffix('e'))}({_ENDINGS})", typed) is not None


def _is_one_edit_away(first: str, second: str) -> bool:
    """Whether one character is added, dropped, replaced, or swapped with its neighbour."""
    shared = 0
    while shared < min(len(first), len(second)) and first[shared] == second[shared]:
        shared += 1
    a, b = first[shared:], second[shared:]
    is_added_or_dropped = a[1:] == b or a == b[1:]
    is_replaced = a[1:] == b[1:]
    is_swapped = a[:2] == b[:2][::-1] and a[2:] == b[2:]
    return is_added_or_dropped or is_replaced or is_swapped
