"""Whether the Monte Carlo standard error of a number can be trusted."""

import math

from bootstudy.results.stored import SummaryRow

# A mean is dominated if it rests in effect on fewer replications than this, and on less than this share of them.
_FEW_REPLICATIONS = 20
_SMALL_SHARE = 0.1


def is_dominated(rows: dict[str, SummaryRow], measure: str) -> bool:
    """Whether a few replications dominate a measure, given all the `rows` of one method in one cell.

    That is how a heavy tail shows where theory says nothing of it, as for a user's estimator without a variance.
    """
    if measure not in rows:
        return False
    row = rows[measure]
    if row.replications and row.definition.rests_on_few(row.replications):
        return True
    return any(_rests_on_few(rows[gauge]) for gauge in row.definition.gauges if gauge in rows)


def has_meaningless_error(rows: dict[str, SummaryRow], measure: str) -> bool:
    """Whether theory or the run itself shows that the standard error of a measure means nothing."""
    return measure in rows and (rows[measure].infinite_variance or is_dominated(rows, measure))


def _rests_on_few(row: SummaryRow) -> bool:
    """Whether a mean of positive terms y has a small effective number of them, which is sum(y)^2 / sum(y^2)."""
    if not (0 < row.value < math.inf and row.own_mcse > 0):
        return False
    relative_error = row.own_mcse / row.value
    if row.definition.is_root:
        relative_error *= 2
    effective_number = 1 / (relative_error**2 + 1 / row.replications)
    return effective_number < min(_FEW_REPLICATIONS, _SMALL_SHARE * row.replications)
