"""Internal: reading files as people save them."""
