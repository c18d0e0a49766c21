"""Benchmarks. `python -m benchmarks [PART ...]` runs them and prints Markdown tables of ratios."""
