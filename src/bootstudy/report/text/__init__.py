"""Numbers and users' text as they are printed."""
