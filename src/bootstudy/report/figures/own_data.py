"""The bootstrap distribution of one's own data."""

import numpy as np
from matplotlib.figure import Figure

from bootstudy.errors import InputError
from bootstudy.methods.resampling import Resampling
from bootstudy.report.figures import canvas
from bootstudy.report.figures.canvas import BLACK, label, styled
from bootstudy.running.own_data.analysis import AppliedMethods
from bootstudy.user_code.calling import user_code_scope


@styled
def bootstrap_histogram(analysis: AppliedMethods) -> Figure:
    table = analysis.table.set_index("method").dropna(subset="estimate")
    name = next((name for name in table.index if isinstance(analysis.methods[name], Resampling)), None)
    if name is None:
        raise InputError("the histogram needs a method that resamples, and succeeds on these data")
    method = analysis.methods[name]
    assert isinstance(method, Resampling)
    with np.errstate(all="ignore"), user_code_scope(analysis.runs_user_code):
        boot = method.bootstrap(analysis.batch)
        values = (boot.estimate[:, None] + boot.roots)[0]
    intervals = table.dropna(subset="lower")
    figure = canvas.page(2.8 + 0.2 * len(intervals), 5.5)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2.3, 0.15 + 0.2 * len(intervals)])
    top.hist(values[~np.isnan(values)], 40, color="#BBBBBB")
    top.set_ylabel("resamples")
    m = int(analysis.batch.each(boot.draw.size)[0])
    rescaled = ", rescaled to n" if boot.scale[0] != 1 else ""
    top.set_title(f"{int(np.max(boot.count)):,} resamples of size {m} from n = {analysis.batch.n}{rescaled}")
    limits = intervals[["lower", "upper"]].to_numpy(float)
    finite = np.concatenate([values[~np.isnan(values)], limits[np.isfinite(limits)]])
    for index, pair in enumerate(limits):
        colour = canvas.style(index)["color"]
        bottom.plot(np.clip(pair, finite.min(), finite.max()), [index] * 2, color=colour, linewidth=2)
        for limit in pair[np.isfinite(pair)]:
            top.axvline(limit, color=colour, linewidth=0.9, linestyle=canvas.DASHES[1 + index % 3])
            bottom.plot(limit, index, "|", color=colour, markersize=8)
    for ax in (top, bottom):
        ax.axvline(boot.estimate[0], color=BLACK, linewidth=0.9)
    bottom.set_yticks(range(len(intervals)), [label(name) for name in intervals.index])
    bottom.set_ylim(len(intervals) - 0.4, -0.7)
    bottom.set_xlabel(label(f"{analysis.batch.statistic.name}; the solid line is the estimate", 70))
    return figure
