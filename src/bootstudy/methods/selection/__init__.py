"""Ways to choose among candidate models."""
