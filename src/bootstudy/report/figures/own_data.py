"""The bootstrap distribution of one's own data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bootstudy.errors import InputError
from bootstudy.numerics.arrays import Array
from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import BLACK, label, styled
from bootstudy.running.own_data.analysis import AppliedMethods
from bootstudy.user_code.calling import user_code_scope


@styled
def bootstrap_histogram(analysis: AppliedMethods) -> Figure:
    """A histogram of the replicates of the first method that resamples, above a line for each interval."""
    table = analysis.table.set_index("method").dropna(subset="estimate")
    bootstrappers = {name: method.bootstrapper for name, method in analysis.methods.items() if method.bootstrapper}
    names = [name for name in table.index if name in bootstrappers]
    if not names:
        raise InputError("the histogram needs a method that resamples, and succeeds on these data")
    name = names[0]
    with np.errstate(all="ignore"), user_code_scope(analysis.runs_user_code):
        boot = bootstrappers[name](analysis.batch)
        replicates = (boot.estimate[:, None] + boot.roots)[0]
    replicates = replicates[~np.isnan(replicates)]
    intervals = table.dropna(subset="lower")

    figure = canvas.page(2.8 + 0.2 * len(intervals), width=5.5)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2.3, 0.15 + 0.2 * len(intervals)])
    top.hist(replicates, bins=40, color="#BBBBBB")
    top.set_ylabel("resamples")
    m = int(analysis.batch.per_sample(boot.draw.size)[0])
    rescaled = ", rescaled to n" if boot.scale[0] != 1 else ""
    top.set_title(f"{int(np.max(boot.count)):,} resamples of size {m} from n = {analysis.batch.n}{rescaled}")
    _draw_intervals(top, bottom, intervals[["lower", "upper"]].to_numpy(float), replicates)
    for ax in (top, bottom):
        ax.axvline(boot.estimate[0], color=BLACK, linewidth=0.9)
    bottom.set_yticks(range(len(intervals)), [label(name) for name in intervals.index])
    bottom.set_ylim(len(intervals) - 0.4, -0.7)
    bottom.set_xlabel(label(f"{analysis.batch.statistic.name}; the solid line is the estimate", 70))
    return figure


def _draw_intervals(top: Axes, bottom: Axes, limits: Array, replicates: Array) -> None:
    """Draw each row of `limits`, (intervals, 2), as a line below the histogram, and rule the histogram at its ends.

    An infinite end goes as far as any replicate or finite limit.
    """
    extent = np.concatenate([replicates, limits[np.isfinite(limits)]])
    for row, ends in enumerate(limits):
        colour = canvas.colour(row)
        bottom.plot(np.clip(ends, extent.min(), extent.max()), [row, row], color=colour, linewidth=2)
        for end in ends[np.isfinite(ends)]:
            top.axvline(end, color=colour, linewidth=0.9, linestyle=canvas.DASHES[1 + row % 3])
            bottom.plot(end, row, "|", color=colour, markersize=8)
