"""A trial's outcomes as JSON, a table and a plot."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from simulators.trial.run import Outcome
from simulators.trial.site import Site
from twin.field.machine import Machine
from twin.study.extras import new_figure
from twin.study.text_table import TextTable, json_number, number

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_COLOURS = {"calendar": "#999999", "checkbook": "#e69f00", "probe": "#009e73", "mishra": "#cc79a7", "twin": "#0072b2"}
_COLUMNS = {
    "water_mm": ("water mm", 0),
    "runoff_mm": ("runoff mm", 1),
    "drainage_mm": ("drainage mm", 0),
    "stress_days": ("stress days", 1),
    "yield_pct": ("yield %", 1),
}


def as_json(outcomes: dict[str, Outcome]) -> dict[str, dict[str, float | None]]:
    return {
        name: {key: json_number(value, 2) for key, value in asdict(outcome.totals).items()}
        for name, outcome in outcomes.items()
    }


def as_text(site: Site, outcomes: dict[str, Outcome]) -> str:
    rows = [
        [name, *(number(getattr(outcome.totals, key), decimals) for key, (_, decimals) in _COLUMNS.items())]
        for name, outcome in outcomes.items()
    ]
    table = TextTable(_title(site), ["policy", *(heading for heading, _ in _COLUMNS.values())], rows)
    return f"{table.text()}\nThese figures are simulated. Water is what was pumped, and runoff is of that water only."


def draw(site: Site, outcomes: dict[str, Outcome], path: Path) -> None:
    figure = new_figure(11, 6)
    figure.suptitle(f"{_title(site)} (simulated)")
    axes = figure.subplot_mosaic([["water", "yield"], ["depletion", "yield"]], width_ratios=(3, 2))
    for name, outcome in outcomes.items():
        days, colour = np.arange(len(outcome.water_mm)) + 1, _COLOURS[name]
        width = 2.4 if name == "twin" else 1.4
        axes["water"].plot(days, outcome.water_mm, linewidth=width, color=colour, label=name)
        axes["depletion"].plot(days, outcome.depletion_pct, linewidth=width, color=colour, label=name)
        axes["yield"].plot(
            outcome.totals.water_mm, outcome.totals.yield_pct, "o", markersize=10, color=colour, label=name
        )
    axes["water"].set(ylabel="Water pumped, mm")
    axes["depletion"].axhspan(100 * site.field.crop.depletion_fraction, 100, color="#d55e00", alpha=0.1, linewidth=0)
    axes["depletion"].set(xlabel="Days after planting", ylabel="True depletion, % (shaded: stress)")
    axes["depletion"].invert_yaxis()
    least_pct = min(outcome.totals.yield_pct for outcome in outcomes.values())
    axes["yield"].set(xlabel="Water pumped, mm", ylabel="FAO-33 yield, %", ylim=(min(least_pct - 1, 95), 100.3))
    axes["yield"].update_datalim([(0.0, 100.0)])
    axes["yield"].autoscale_view(scaley=False)
    axes["water"].legend(loc="upper left")
    for each in axes.values():
        each.grid(alpha=0.3)
    figure.savefig(path)


def _title(site: Site) -> str:
    days, rain_mm = len(site.log.hour_end_s) // 24, np.nansum(site.log.columns["rain_mm"])
    crop, flow_l_s = site.field.settings.crop, Machine(site.field).most_flow_l_s
    return (
        f"{days} days of {crop.name} from {crop.planted}, with {rain_mm:.0f} mm of rain and a {flow_l_s:.0f} L/s pump"
    )
