"""Tests of significance, with the rules and the measure that only they use."""
