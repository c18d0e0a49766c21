"""A number with its Monte Carlo standard error, to the digits that the error justifies."""

import math

INCOMPLETE, FAILED, HEAVY = "*", "!", "~"


def decimals_of(mcse: float) -> int:
    """The decimals that show the first digit of a standard error."""
    return -int(f"{mcse:.0e}".partition("e")[2])


def with_error(value: float, mcse: float, decimals: int | None = None) -> str:
    """A value and its Monte Carlo SE, to the digits that the SE justifies.

    >>> with_error(0.82614, 0.00379), with_error(6, 0), with_error(1234.5, 27)
    ('0.826 (0.004)', '6', '1230 (30)')
    """
    if math.isnan(value):
        return "-"
    if not 0 < mcse < math.inf or math.isinf(value):
        return f"{value:.7g}" + " (?)" * bool(mcse != 0 and math.isfinite(value))
    own = decimals_of(mcse)
    digits = decimals if decimals == own + 1 else own
    if not -6 < digits < 8:
        shown = math.floor(math.log10(max(abs(value), mcse))) + own
        return f"{value:.{min(max(shown, 0), 15)}e} ({mcse:.0e})"
    return f"{round(value, digits):z.{max(digits, 0)}f} ({round(mcse, digits):.{max(digits, 0)}f})"


def below_resolution(resamples: int) -> str:
    """A p-value of 0, which says only that no resample was as extreme.

    >>> below_resolution(1000), below_resolution(199)
    ('< 0.001', '< 0.00503')
    """
    return f"< {1 / resamples:.3g}"
