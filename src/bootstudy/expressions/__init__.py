"""Internal: the expressions that a spec may hold, such as `2n/3` or `a*x + e`."""
