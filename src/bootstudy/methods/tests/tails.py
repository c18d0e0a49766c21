"""The tails in which a resampling test looks for values as extreme as the observed one."""

from typing import Literal

import numpy as np
from pydantic import Field

from bootstudy.components.options import Choice
from bootstudy.methods.kinds import Test
from bootstudy.numerics.arrays import EPSILON, Array, total
from bootstudy.resampling.batch import Batch


class ByTails(Test):
    """A test that counts the resamples or arrangements whose value is at least as extreme as the observed one."""

    two_sided: Choice[Literal["symmetric", "equal_tail"]] = Field(
        default="symmetric", description="Whether absolute values are compared, or each tail has half the size."
    )

    def unused_options(self) -> dict[str, str]:
        unused = super().unused_options()
        if self.side != "both":
            unused["two_sided"] = "the test is one-sided"
        return unused

    @property
    def tails(self) -> int:
        """How many tails share the size: 2 for an equal-tailed test, and 1 for a one-sided or a symmetric one."""
        return 2 if self.side == "both" and self.two_sided == "equal_tail" else 1

    def turned(self, values: Array) -> list[Array]:
        """For each tail that is tested, the values such that large ones speak against the null."""
        if self.side != "both":
            return [values if self.side == "right" else -values]
        return [np.abs(values)] if self.two_sided == "symmetric" else [values, -values]

    def in_tail(self, observed: Array, values: Array, slack: Array) -> Array:
        """(R,): how many of the (R, B) values are at least as extreme as the observed one, in the thinner tail.

        A value within `slack` of the observed one is tied with it, and counts.
        """
        counts = []
        for turned_observed, turned_values in zip(self.turned(observed), self.turned(values), strict=True):
            counts.append(total(turned_values >= (turned_observed - slack)[:, None]))
        return np.asarray(np.min(counts, axis=0))

    def too_few_arrangements(self, arrangements: int, *, mirrored: bool) -> str | None:
        """A warning, if the test can never reject with so few arrangements.

        If they are `mirrored`, the observed arrangement always ties with another.
        """
        least = (2 if mirrored and self.side == "both" else self.tails) / arrangements
        if least > self.significance_level * (1 + 1e-12):
            return (
                f"{self.name} has only {arrangements} arrangements here, so no p-value is below {least:.3g} and it "
                f"cannot reject at {self.significance_level:g}"
            )
        return None


def rounding(batch: Batch) -> Array:
    """The relative distance within which two values of a statistic are tied. Data far from 0 have fewer digits."""
    columns = batch.sample.reshape(len(batch), -1, batch.rows)
    # A user's statistic may get missing values, which fmin and fmax pass over.
    lowest, highest = np.fmin.reduce(columns, axis=-1), np.fmax.reduce(columns, axis=-1)
    width = highest - lowest
    offsets = np.fmax(np.abs(lowest), np.abs(highest)) / np.where(width > 0, width, np.inf)
    return np.asarray(1e-9 + 16 * EPSILON * np.sqrt(batch.rows) * np.fmax.reduce(offsets, axis=-1, initial=0))
