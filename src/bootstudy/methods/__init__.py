"""Internal: a folder per kind of method, and one for the rules that choose m."""
