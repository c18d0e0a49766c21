"""The measures that a spec defines by an expression."""
