"""Internal: the figures. Their public forms are in `bootstudy.plots`."""
