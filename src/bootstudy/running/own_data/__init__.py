"""Applying methods to one's own data, and summarising estimates from another program."""
