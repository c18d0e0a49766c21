"""The populations of a study, from the curves that its manifest holds."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import styled
from bootstudy.results.storage.manifest import Curve


@styled
def populations(curves: dict[str, Curve]) -> Figure:
    looks: dict[str, Any] = {name: look | {"marker": ""} for name, look in canvas.line_styles(curves).items()}
    kinds = {"probability" if curve.discrete else "density": None for curve in curves.values()}
    figure = canvas.page(0.3 + canvas.shape(2)[0] * canvas.panel_height(2) + canvas.legend_height(list(curves)))
    density, function = canvas.panels(figure, [" or ".join(kinds), "distribution function"], sharex=True)
    for name, curve in curves.items():
        x, cdf = np.array(curve.x), np.array(curve.cdf)
        if curve.discrete:
            density.plot(x[1:], np.diff(cdf), **looks[name] | {"marker": "o", "linestyle": ""})
        else:
            density.plot((x[1:] + x[:-1]) / 2, np.diff(cdf) / np.diff(x), **looks[name])
        function.plot(x, cdf, drawstyle="steps-post" if curve.discrete else "default", **looks[name])
    density.set_ylim(bottom=0)
    figure.supxlabel("x")
    canvas.legend(figure, looks.items())
    return figure
