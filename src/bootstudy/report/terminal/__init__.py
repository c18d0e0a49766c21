"""What the commands print, other than the tables of a study."""
