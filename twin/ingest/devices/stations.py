"""Weather stations and loggers: WeeWX, ecowitt2mqtt and Campbell Scientific's CSIJSON."""

from typing import Any

from twin.errors import InputError
from twin.field.sources import Source
from twin.ingest.campbell import LoggerField, recognise
from twin.ingest.devices.record import Record, Sent, as_list, as_object, quoted

# A key without a unit is in the system that `usUnits` numbers: US, metric, and metric with mm and m/s.
_WEEWX_SYSTEMS = ("1", "16", "17")
_WEEWX: dict[str, tuple[str, str | tuple[str, ...]]] = {
    "air_temp": ("outTemp", ("F", "C", "C")),
    "humidity": ("outHumidity", "%"),
    "wind": ("windSpeed", ("mph", "kph", "mps")),
    "solar": ("radiation", "W/m2"),
    "rain": ("rain", ("in", "cm", "mm")),
    "rain_total": ("dayRain", ("in", "cm", "mm")),
    "tension": ("soilMoist{}", "centibar"),
    "soil_temp": ("soilTemp{}", ("F", "C", "C")),
}
# The counter that restarts least often comes first.
_ECOWITT_COUNTERS = (
    *("totalrain", "yearlyrain", "monthlyrain", "weeklyrain", "dailyrain"),
    *("yrain_piezo", "mrain_piezo", "wrain_piezo", "drain_piezo"),
)
_CAMPBELL_WEATHER = {
    "air_temp_c": "air_temp",
    "humidity_pct": "humidity",
    "wind_m_s": "wind",
    "solar_w_m2": "solar",
    "rain_mm": "rain",
}
_CAMPBELL_SOIL = {"vwc": "water", "soil_temp_c": "soil_temp"}


def read_weewx(source: Source, document: Any) -> list[Record]:
    body = as_object(document, "the payload")
    record = Record(body, body.get("dateTime"))
    labelled = {key.partition("_")[0]: key for key in body}
    for key, (name, unit) in _WEEWX.items():
        names = [name.format(number) for number in range(1, len(source.depths_cm) + 1)] if "{" in name else [name]
        sent = [labelled.get(name, name) for name in names]
        if key not in source.fields and (present := next((name for name in sent if name in body), None)):
            record.take(key, _weewx_unit(body, present, unit), *sent)
    # A counter makes up for the packets that never arrive.
    if "rain_total" in record.values:
        record.values.pop("rain", None)
    return [record]


def _weewx_unit(body: dict[str, Any], key: str, usual: str | tuple[str, ...]) -> str:
    if isinstance(usual, str):
        return usual
    if label := key.partition("_")[2]:
        return label
    system = quoted(body.get("usUnits")).strip("'").removesuffix(".0")
    if system not in _WEEWX_SYSTEMS:
        raise InputError(f"{key} has no unit in its name, and usUnits is not one of {', '.join(_WEEWX_SYSTEMS)}")
    return usual[_WEEWX_SYSTEMS.index(system)]


def read_ecowitt(source: Source, document: Any) -> list[Record]:
    record = Record(as_object(document, "the payload"))
    temperature, speed, depth = ("C", "km/h", "mm") if source.units == "metric" else ("F", "mph", "in")
    channels = range(1, len(source.depths_cm) + 1)
    record.take("air_temp", temperature, "temp")
    record.take("humidity", "%", "humidity")
    record.take("wind", speed, "windspeed")
    record.take("solar", "W/m2", "solarradiation")
    record.take("rain_total", depth, *[name for name in _ECOWITT_COUNTERS if name in record.body][:1])
    record.take("water", "%", *(f"soilmoisture{channel}" for channel in channels))
    record.take("soil_temp", temperature, *(f"soiltemp{channel}" for channel in channels))
    return [record]


def read_campbell(source: Source, document: Any) -> list[Record]:
    document = as_object(document, "the payload")
    heads = as_list(as_object(document.get("head"), "head").get("fields"), "head.fields")
    described = [_described(as_object(head, "each of head.fields")) for head in heads]
    names = [name for name, _ in described]
    chosen = _campbell_choice(source, {name: field for name, field in described if field})
    records = []
    for row in as_list(document.get("data"), "data"):
        values = as_list(as_object(row, "each of data").get("vals"), "vals")
        if len(values) != len(names) or row.get("time") is None:
            raise InputError(f"each record needs a time, and a value for each of the {len(names)} fields")
        body = dict(zip(names, values, strict=True))
        sent = {
            key: [Sent(name, body.get(name), field.unit if field else None) for name, field in at]
            for key, at in chosen.items()
        }
        records.append(Record(body, row["time"], sent))
    return records


def _described(head: dict[str, Any]) -> tuple[str, LoggerField | None]:
    name, unit, process = (head.get(key) or "" for key in ("name", "units", "process"))
    if not all(isinstance(text, str) and len(text) <= 100 for text in (name, unit, process)):
        raise InputError("a field's name, units and process should be short texts")
    return name, recognise(name, unit, process)


def _campbell_choice(source: Source, fields: dict[str, LoggerField]) -> dict[str, list[tuple[str, LoggerField | None]]]:
    """For each key, the logger's field; or one for each depth, by the depth in its name or its place in an array."""
    usable = [(name, field) for name, field in fields.items() if field.unit]
    chosen: dict[str, list[tuple[str, LoggerField | None]]] = {}
    for name, field in sorted(usable, key=lambda pair: pair[1].sampled):
        if key := _CAMPBELL_WEATHER.get(field.quantity):
            chosen.setdefault(key, [(name, field)])
    for quantity, key in _CAMPBELL_SOIL.items():
        sensors = [(name, field) for name, field in usable if field.quantity == quantity]
        chosen[key] = [
            next((pair for pair in sensors if _lies_at(pair[1], position, depth_cm)), ("", None))
            for position, depth_cm in enumerate(source.depths_cm)
        ]
    return chosen


def _lies_at(field: LoggerField, position: int, depth_cm: float) -> bool:
    if field.depth_cm is not None:
        return abs(field.depth_cm - depth_cm) <= 0.02 * depth_cm  # 12 in is called 30 cm
    return (field.position or 0) == position
