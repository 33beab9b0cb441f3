"""A fit as tables, JSON, a plot, and a block for the field's file."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.errors import InputError
from twin.field.ground import Profile
from twin.models.column import Floats
from twin.models.soils import Soil
from twin.study.calibrate.compare import Comparison
from twin.study.calibrate.fit import Estimate, Fit
from twin.study.calibrate.parameters import OF_A_LAYER, OF_THE_COVER
from twin.study.calibrate.readings import Readings
from twin.study.calibrate.scores import Score, median_rmse, scores_by_depth
from twin.study.extras import new_figure
from twin.study.site import Site
from twin.study.text_table import TextTable, json_number, number
from twin.study.weather import day_means

_HEADING = "# The layers of"
_MEASURES = {"rmse": ("RMSE", 3), "bias": ("Bias", 3), "r2": ("R²", 2), "nse": ("NSE", 2)}


@dataclass(frozen=True)
class Calibration:
    site: Site
    readings: Readings
    fit: Fit
    comparison: Comparison

    def period(self, held_back: bool) -> tuple[str, str]:
        weather, split = self.readings.weather, self.readings.fit_days
        first, last = (split, weather.days - 1) if held_back else (0, split - 1)
        return str(weather.day(first)), str(weather.day(last))

    def rmse(self, run: Floats, held_back: bool = True) -> float:
        return median_rmse(scores_by_depth(self.readings, run, held_back))

    def verdict(self) -> str:
        before, after = self.rmse(self.fit.before), self.rmse(self.fit.after)
        change = f"On the days held back, the median RMSE goes from {number(before, 3)} to {number(after, 3)} m³/m³."
        return change if after < before else f"{change} The fit is no better there: keep the soil that you have."

    def block(self) -> str:
        profile, model = self.fit.profile, self.fit.model
        bottoms = [f"bottom_cm = {cm:g}, " for cm in profile.boundaries_cm] + [""]
        layers = [
            f"  {{ {bottom}{', '.join(f'{each.name} = {getattr(layer, each.name):.4g}' for each in OF_A_LAYER)} }},"
            for bottom, layer in zip(bottoms, profile.layers, strict=True)
        ]
        keys = [f'column = "{model.column}"', f'curve = "{model.curve}"']
        keys += [f'infiltration = "{model.infiltration}"'] * (model.column != "richards")
        keys += [f"curve_number = {model.curve_number:g}"] * (model.infiltration in ("curve_number", "average"))
        heading = f"{_HEADING} {self.site.name}, fitted from {' to '.join(self.period(False))}."
        return "\n".join([heading, f"# For [model] {', '.join(keys)}", "layers = [", *layers, "]\n"])

    def text(self) -> str:
        tables = [self._scores_table(False), self._scores_table(True), self._parameters_table(), self._limits_table()]
        tables += [self._comparison_table()] if self.comparison else []
        if any(each.parameter in OF_THE_COVER for each in self.fit.estimates):
            tables[2] = replace(tables[2], title="Parameters, with the plants' (--keep-cover fits the soil alone)")
        title = f"Calibration of {self.site.name}, {self.site.model_name}\n{self.verdict()}"
        return "\n\n".join([title, *(table.text() for table in tables), self.block().rstrip()])

    def json(self) -> dict[str, Any]:
        def both(before: Floats, after: Floats, held_back: bool = True) -> dict[str, Any]:
            return {name: self._scores_json(run, held_back) for name, run in (("before", before), ("after", after))}

        periods = {
            name: dict(zip(("from", "to"), self.period(held), strict=True))
            | both(self.fit.before, self.fit.after, held)
            for name, held in (("fitted", False), ("held_back", True))
        }
        return {
            "site": self.site.name,
            "model": self.site.model_name,
            **periods,
            "parameters": [self._estimate_json(estimate) for estimate in self.fit.estimates],
            "comparison": {name: both(*runs) for name, runs in self.comparison.items()},
            "toml": self.block(),
        }

    def plot(self, path: Path) -> None:
        readings = self.readings
        days = np.datetime64(readings.weather.first_day) + np.arange(readings.weather.days)
        figure = new_figure(10, 1 + 1.6 * len(readings.depths_cm))
        for index, axes in enumerate(figure.subplots(len(readings.depths_cm), sharex=True, squeeze=False)[:, 0]):
            axes.axvspan(days[readings.fit_days], days[-1], color="#eee", label="Held back")
            axes.plot(days, day_means(readings.vwc[..., index]), "k.", ms=3, label="Read")
            axes.plot(days, self.fit.before[..., index].mean(axis=1), color="#e69f00", lw=1, label="Before")
            axes.plot(days, self.fit.after[..., index].mean(axis=1), color="#0072b2", lw=1.4, label="After")
            axes.set_ylabel(f"{readings.depths_cm[index]:g} cm")
        figure.suptitle(f"Water content (m³/m³) of {self.site.name}, {self.site.model_name}", parse_math=False)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
        figure.savefig(path)

    def _scores_table(self, held_back: bool) -> TextTable:
        def cells(before: Score, after: Score) -> list[str]:
            return [number(getattr(s, key), places) for key, (_, places) in _MEASURES.items() for s in (before, after)]

        before, after = (scores_by_depth(self.readings, run, held_back) for run in (self.fit.before, self.fit.after))
        rows = [[f"{cm:g} cm", *cells(*pair)] for cm, *pair in zip(self.readings.depths_cm, before, after, strict=True)]
        header = ["Depth", *(cell for name, _ in _MEASURES.values() for cell in (f"{name} before", "after"))]
        return TextTable(
            f"{'Held back' if held_back else 'Fitted'}: {' to '.join(self.period(held_back))}", header, rows
        )

    def _parameters_table(self) -> TextTable:
        rows = [
            [
                self._layer_name(each.layer),
                each.parameter.name,
                each.doubt,
                f"{each.value:.4g}",
                f"{each.low:.3g} to {each.high:.3g}",
            ]
            for each in self.fit.estimates
        ]
        return TextTable("Parameters", ["Layer", "Name", "Doubt", "Fitted", "Likely range"], rows, words=3)

    def _limits_table(self) -> TextTable:
        def at(profile: Profile, depth_cm: float) -> Soil:
            return profile.layers[np.searchsorted(profile.boundaries_cm, depth_cm)]

        profiles, names = (self.site.profile, self.fit.profile), ("field_capacity", "wilting_point")
        rows = [
            [f"{cm:g} cm", *(number(getattr(at(profile, cm), name), 3) for name in names for profile in profiles)]
            for cm in self.readings.depths_cm
        ]
        header = ["Depth", "Field capacity before", "after", "Wilting point before", "after"]
        return TextTable("What the twin would water by", header, rows)

    def _comparison_table(self) -> TextTable:
        rows = [
            [name, *(number(self.rmse(run, held_back), 4) for held_back in (False, True) for run in runs)]
            for name, runs in self.comparison.items()
        ]
        header = ["Model", "Fitted: before", "after", "Held back: before", "after"]
        return TextTable("Infiltration models: median RMSE over the depths", header, rows)

    def _layer_name(self, layer: int | None) -> str:
        if layer is None:
            return "above ground"
        edges_cm = (0.0, *self.fit.profile.boundaries_cm)
        return (
            f"{edges_cm[layer]:g} to {edges_cm[layer + 1]:g} cm"
            if edges_cm[layer + 1 :]
            else f"from {edges_cm[layer]:g} cm"
        )

    def _estimate_json(self, estimate: Estimate) -> dict[str, Any]:
        return {
            "layer": estimate.layer,
            "name": estimate.parameter.name,
            "value": estimate.value,
            "low": json_number(estimate.low, 5),
            "high": json_number(estimate.high, 5),
            "doubt": estimate.doubt or None,
        }

    def _scores_json(self, run: Floats, held_back: bool) -> dict[str, Any]:
        scores = scores_by_depth(self.readings, run, held_back)
        depths = [
            {"depth_cm": cm} | asdict(each) | {key: json_number(getattr(each, key), 5) for key in _MEASURES}
            for cm, each in zip(self.readings.depths_cm.tolist(), scores, strict=True)
        ]
        return {"median_rmse": json_number(median_rmse(scores), 5), "depths": depths}


def check_block_path(path: Path | None) -> None:
    """An earlier block may be written over, but never the field's own file or a log."""
    if path and not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    if path and path.is_file():
        with path.open(errors="replace") as file:
            if file.read(len(_HEADING)) not in ("", _HEADING):
                raise InputError(f"{path} exists; --out writes only the block of layers, so name a new file")
