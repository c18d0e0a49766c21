"""Finding the table among the rows of a sheet: its header, its data and what to skip."""
