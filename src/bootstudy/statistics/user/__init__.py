"""Users' functions as statistics."""
