"""The populations of a study, from the curves that its manifest holds."""

import numpy as np
from matplotlib.figure import Figure

from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import Style, styled
from bootstudy.results.storage.manifest import Curve


@styled
def populations(curves: dict[str, Curve]) -> Figure:
    """Two panels with a curve per population: the density or the probabilities, and the distribution function."""
    styles: dict[str, Style] = {name: style | {"marker": ""} for name, style in canvas.line_styles(curves).items()}
    kinds = dict.fromkeys("probability" if curve.discrete else "density" for curve in curves.values())
    rows, _ = canvas.grid_shape(2)
    figure = canvas.page(0.3 + rows * canvas.panel_height(2) + canvas.legend_height(list(curves)))
    density_ax, cdf_ax = canvas.panels(figure, [" or ".join(kinds).capitalize(), "Distribution function"], sharex=True)
    for name, curve in curves.items():
        x, cdf = np.array(curve.x), np.array(curve.cdf)
        if curve.discrete:
            dots: Style = styles[name] | {"marker": "o", "linestyle": ""}
            density_ax.plot(x[1:], np.diff(cdf), **dots)
            cdf_ax.plot(x, cdf, drawstyle="steps-post", **styles[name])
        else:
            density_ax.plot((x[1:] + x[:-1]) / 2, np.diff(cdf) / np.diff(x), **styles[name])
            cdf_ax.plot(x, cdf, **styles[name])
    density_ax.set_ylim(bottom=0)
    figure.supxlabel("$x$")
    canvas.legend(figure, styles)
    return figure
