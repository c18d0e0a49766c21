"""From components and factors to cells that can be computed."""
