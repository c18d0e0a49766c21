"""A number with its Monte Carlo standard error, to the digits that the error justifies."""

import math

# The marks that may follow a number in a table.
INCOMPLETE = "*"  # some of its replications have not been run
FAILED = "!"  # some of its replications failed
HEAVY = "~"  # its variance is infinite, or a few replications dominate it


def decimals_of(mcse: float) -> int:
    """The decimals that show the first digit of a standard error."""
    return -int(f"{mcse:.0e}".partition("e")[2])


def with_error(value: float, mcse: float) -> str:
    """A value and its Monte Carlo SE, to the digits that the SE justifies.

    >>> with_error(0.82614, 0.00379), with_error(6, 0), with_error(1234.5, 27)
    ('0.826 (0.004)', '6', '1230 (30)')
    """
    number, error = number_and_error(value, mcse)
    return f"{number} ({error})" if error else number


def number_and_error(value: float, mcse: float, decimals: int | None = None) -> tuple[str, str]:
    """The texts of a value and of its SE, with these decimals or else with those that the SE justifies.

    The second is empty for a value without an error.

    >>> number_and_error(1, 0, 3), number_and_error(0.7923, 0.0004, 2)
    (('1.000', ''), ('0.79', '<0.01'))
    """
    if math.isnan(value):
        return "-", ""
    if math.isinf(value):
        return f"{value}", ""
    has_error = 0 < mcse < math.inf
    unknown_error = "" if mcse == 0 else "?"
    if decimals is None or abs(value) >= 1e17:
        if not has_error:
            return f"{value:.7g}", unknown_error
        decimals = decimals_of(mcse)
        if not -6 < decimals < 8 or abs(value) >= 1e17:  # too many zeros without an exponent
            exponent = math.floor(math.log10(max(abs(value), mcse)))
            mantissa_decimals = min(max(exponent + decimals, 0), 15)
            return f"{value:.{mantissa_decimals}e}", f"{mcse:.0e}"
    shown = max(decimals, 0)  # negative decimals round to tens, hundreds and so on
    number = f"{round(value, decimals):z.{shown}f}"
    if not has_error:
        return number, unknown_error
    if round(mcse, decimals) == 0:
        return number, f"<{10.0**-decimals:.{shown}f}"
    return number, f"{round(mcse, decimals):.{shown}f}"


def below_resolution(resamples: int) -> str:
    """The text for a p-value of 0, which says only that no resample was as extreme.

    >>> below_resolution(1000), below_resolution(199)
    ('< 0.001', '< 0.00503')
    """
    return f"< {1 / resamples:.3g}"
