"""What a method gives for each sample."""

from typing import Literal

from bootstudy.engine.arrays import Array

# What a method found, by name: an array with one entry, or one row, per sample.
Columns = dict[str, Array]
# How a column is stored. `per_model` is a real number for each candidate model.
ColumnType = Literal["real", "count", "flag", "per_model"]
Declared = dict[str, ColumnType]
