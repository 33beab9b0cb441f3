"""A hindcast's forecasts over the readings that then came."""

from pathlib import Path

import numpy as np

from twin.study.extras import new_figure
from twin.study.hindcast.run import LEADS_H, Hindcast
from twin.study.hindcast.scores import Z_90, score, scored_readings
from twin.study.text_table import number
from twin.times import HOUR_S

_TWIN, _WATER = "#c2571a", "#2b6cb0"


def plot_hindcast(hindcast: Hindcast, path: Path) -> None:
    """The day's water on top, then a panel for each depth."""
    log, lead_h, issues = hindcast.log, LEADS_H[-1], hindcast.issue_hours
    local = (log.hour_end_s + round(log.utc_offset_h * HOUR_S)).astype("datetime64[s]")
    shown = slice(hindcast.first_hour, issues[-1] + LEADS_H[0] + 1)
    figure = new_figure(11.0, 1.8 + 1.6 * len(log.probe_depths_cm))
    top, *panels = figure.subplots(1 + len(log.probe_depths_cm), sharex=True, squeeze=False)[:, 0]

    total_mm = np.nancumsum([log.columns[name] for name in ("rain_mm", "irrigation_mm") if name in log.columns], axis=1)
    top.bar(local[issues], np.diff(total_mm.sum(axis=0)[[*issues, issues[-1] + 24]]), 1.0, align="edge", color=_WATER)
    top.set_ylabel("water, mm a day")
    due, readings = local[issues] + np.timedelta64(lead_h, "h"), scored_readings(hindcast)
    for depth, axes in enumerate(panels):
        mean, half = hindcast.forecast[:, -1, depth], Z_90 * hindcast.sd[:, -1, depth]
        axes.fill_between(due, mean - half, mean + half, color=_TWIN, alpha=0.2, linewidth=0, label="90% band")
        axes.plot(local[shown], readings[shown, depth], color="black", linewidth=0.7, label="reading")
        axes.plot(due, mean, ".", color=_TWIN, markersize=4, label=f"forecast made {lead_h} h before")
        axes.set_ylabel("m³/m³")
        ratio = number(score(hindcast, lead_h, depth).ratio, 2)
        axes.set_title(f"{log.probe_depths_cm[depth]:g} cm: error {ratio} × persistence's", loc="left", fontsize=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False)
    figure.savefig(path)
