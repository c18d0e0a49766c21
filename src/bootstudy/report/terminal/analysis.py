"""What `apply` prints."""

from bootstudy.report.tables import formats
from bootstudy.report.terminal.frames import render_frame
from bootstudy.report.text.numbers import below_resolution
from bootstudy.running.own_data.analysis import AppliedMethods


def render_analysis(analysis: AppliedMethods, form: str, width: int) -> str:
    """The table of `apply` in the format `form`. Except in CSV, a resampled p-value of 0 is shown as a bound."""
    if form == "csv":
        return formats.frame_to_csv(analysis.table)
    shown = analysis.table.drop(columns="failure", errors="ignore").astype(object)
    for row, method in enumerate(analysis.methods.values()):
        if "p_value" in shown and shown.at[row, "p_value"] == 0 and method.bootstrapper:
            shown.at[row, "p_value"] = below_resolution(method.resample_count)
    return render_frame(shown, form, 1, width)
