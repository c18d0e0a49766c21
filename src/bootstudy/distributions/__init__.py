"""Internal: the populations that a study samples, and their true values."""

from bootstudy.distributions import bivariate, finite, mixture, textbook, user

__all__ = ["bivariate", "finite", "mixture", "textbook", "user"]  # importing registers their classes
