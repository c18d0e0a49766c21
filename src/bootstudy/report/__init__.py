"""Internal: tables, the comparison with published cells, figures and the HTML report."""
