"""Internal: users' functions in R, each file of which runs in an R process of its own."""
