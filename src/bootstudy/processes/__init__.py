"""Internal: worker processes that can be watched and stopped, so that users' code cannot take a run down."""
