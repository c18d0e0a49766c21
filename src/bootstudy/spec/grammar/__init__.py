"""From the values of a spec to labelled components."""
