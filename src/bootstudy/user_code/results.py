"""Words for what a user's function has returned, where that is not what was asked for."""

from typing import Any


def describe_result(result: Any) -> str:
    """A result in a few words. One that comes from another language describes itself.

    >>> describe_result("0.5"), describe_result(None), describe_result((1, 2))
    ('a str', 'nothing', 'a tuple')
    """
    if result is None:
        return "nothing"
    return str(getattr(type(result), "described", _by_type)(result))


def _by_type(result: Any) -> str:
    shape = getattr(result, "shape", ())
    if isinstance(shape, tuple) and shape:
        return f"{' by '.join(map(str, shape))} values"
    return f"a {type(result).__name__}"
