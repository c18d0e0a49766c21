"""A number with its Monte Carlo standard error, to the digits that the error justifies."""

import math

# The marks that may follow a number in a table.
INCOMPLETE = "*"  # some of its replications have not been run
FAILED = "!"  # some of its replications failed
HEAVY = "~"  # the population's tails give it an infinite variance


def decimals_of(mcse: float) -> int:
    """The decimals that show the first digit of a standard error."""
    return -int(f"{mcse:.0e}".partition("e")[2])


def with_error(value: float, mcse: float, decimals: int | None = None) -> str:
    """A value and its Monte Carlo SE, to the digits that the SE justifies.

    `decimals` are those of the numbers beside it. They are followed only where they add exactly one digit.

    >>> with_error(0.82614, 0.00379), with_error(6, 0), with_error(1234.5, 27)
    ('0.826 (0.004)', '6', '1230 (30)')
    """
    if math.isnan(value):
        return "-"
    if mcse == 0 or math.isinf(value):
        return f"{value:.7g}"
    if not 0 < mcse < math.inf:
        return f"{value:.7g} (?)"
    justified = decimals_of(mcse)
    digits = justified + 1 if decimals == justified + 1 else justified
    if not -6 < digits < 8:  # too many zeros without an exponent
        exponent = math.floor(math.log10(max(abs(value), mcse)))
        mantissa_decimals = min(max(exponent + justified, 0), 15)
        return f"{value:.{mantissa_decimals}e} ({mcse:.0e})"
    shown = max(digits, 0)  # negative digits round to tens, hundreds and so on
    return f"{round(value, digits):z.{shown}f} ({round(mcse, digits):.{shown}f})"


def below_resolution(resamples: int) -> str:
    """The text for a p-value of 0, which says only that no resample was as extreme.

    >>> below_resolution(1000), below_resolution(199)
    ('< 0.001', '< 0.00503')
    """
    return f"< {1 / resamples:.3g}"
