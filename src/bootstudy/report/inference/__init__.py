"""What the numbers of a study say: nominal values, sizes and powers, and differences between methods."""
