"""Deciding which saved results a run may keep."""
