"""Internal: the statistics, with their true values and rates of convergence."""
