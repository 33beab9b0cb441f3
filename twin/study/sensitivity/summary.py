"""A ranking as a table, JSON and a plot."""

from pathlib import Path
from typing import Any

import numpy as np

from twin.display import Display
from twin.study.extras import new_figure
from twin.study.sensitivity.ranking import CLASSES, OUTPUTS, Ranking, class_of
from twin.study.text_table import TextTable, json_number

_WORDS = ("Water content", "Runoff", "Drainage", "Water applied")
_COLOURS = {"I": "#bbb", "II": "#56b4e9", "III": "#0072b2", "IV": "#d55e00"}
_WIDEST_LINEAR = 10.0
_KEY = "Classes of |index|: I under 0.05, II under 0.2, III under 1, IV from 1. With a base of zero it is undefined."


def ranking_text(ranking: Ranking, show: Display) -> str:
    def cell(index: float) -> str:
        return f"{index:+z.2f} {class_of(index):<3}" if np.isfinite(index) else "undefined"

    rows = [
        [effect.parameter, "{:+.0%} {:+.0%}".format(*effect.changes), *map(cell, effect.indices)]
        for effect in ranking.effects
    ]
    base = ["base value", "", f"{ranking.base[0]:.3f}", *map(show.water_mm, ranking.base[1:])]
    return TextTable(_title(ranking), ["Parameter", "Change", *_WORDS], [base, *rows]).text() + f"\n{_KEY}"


def ranking_json(ranking: Ranking) -> dict[str, Any]:
    parameters = [
        {"name": effect.parameter, "changes": [round(change, 4) for change in effect.changes]}
        | {
            output: {"index": json_number(index, 4), "class": class_of(index)}
            for output, index in zip(OUTPUTS, effect.indices, strict=True)
        }
        for effect in ranking.effects
    ]
    base = {output: json_number(value, 4) for output, value in zip(OUTPUTS, ranking.base, strict=True)}
    return {"site": ranking.site.name, "seasons": ranking.seasons, "base": base, "parameters": parameters}


def plot_ranking(ranking: Ranking, path: Path) -> None:
    names = [effect.parameter for effect in ranking.effects]
    by_output = np.transpose([effect.indices for effect in ranking.effects])
    figure = new_figure(11, 4.6)
    for axes, words, indices in zip(figure.subplots(1, len(OUTPUTS), sharey=True), _WORDS, by_output, strict=True):
        axes.barh(names, np.nan_to_num(indices), color=[_COLOURS[class_of(index) or "I"] for index in indices])
        axes.axvline(0, color="k", lw=0.8)
        axes.set(title=words, xlabel="Index")
        if (np.abs(indices) > _WIDEST_LINEAR).any():
            axes.set_xscale("symlog", linthresh=1.0)
            axes.set_xlabel("Index (logarithmic beyond 1)")
        if np.isnan(indices).all():
            axes.set(xticks=[], xlabel="")
            axes.text(
                0.5, 0.5, "undefined:\nthe base is zero", ha="center", transform=axes.transAxes, backgroundcolor="w"
            )
    axes.invert_yaxis()
    keys = [axes.plot([], "s", color=_COLOURS[name], label=f"Class {name}")[0] for name in CLASSES]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    figure.suptitle(_title(ranking), parse_math=False)
    figure.savefig(path)


def _title(ranking: Ranking) -> str:
    seasons = f"means of {ranking.seasons} seasons" if ranking.seasons > 1 else "one season"
    return f"Sensitivity of {ranking.site.name}, {ranking.site.model_name}: {seasons}"
