"""An hour's messages, totalled into an `Hour`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from twin.field.field import Field
from twin.ingest.by_hand import HandWater, pay_out
from twin.ingest.hour import Hour, HourWeather, SensorReading, Watering
from twin.ingest.messages import Entry, Flow, Manual, Message, Position, ProbeReport, Weather
from twin.ingest.rain import RainCounter, count_rain
from twin.ingest.track import Obeyed, Track, follow
from twin.models.column import Floats
from twin.units import wind_to_2m


@dataclass(frozen=True)
class Carry:
    """What one hour's tally leaves for the next."""

    rain: RainCounter = RainCounter()
    track: Track = Track()
    by_hand: HandWater = HandWater()


def tally_hour(
    field: Field, carry: Carry, end_s: int, entries: Sequence[Entry], obeyed: Obeyed = ()
) -> tuple[Hour, Carry]:
    """`entries` are those of the hour, in the order that they arrived. That order decides nothing but conflicts."""
    entries = _one_for_each_stamp(entries)
    messages = [entry.message for entry in entries]
    weather = [message for message in messages if isinstance(message, Weather)]
    positions = [message for message in messages if isinstance(message, Position)]
    flows = [message for message in messages if isinstance(message, Flow)]
    manual = [message for message in messages if isinstance(message, Manual)]

    station_mm, counter = _station_rain_mm(carry.rain, weather)
    gauge_mm, unmetered_mm, by_hand = pay_out(field.cells, carry.by_hand, manual, station_mm or 0.0)
    rain_mm = math.nan if station_mm is None and not gauge_mm else (station_mm or 0.0) + gauge_mm
    watering, boom, track = follow(field, carry.track, end_s, positions, flows, obeyed)
    hour = Hour(end_s, _means(field, weather, rain_mm), _with(watering, unmetered_mm), _readings(entries), boom)
    return hour, Carry(counter, track, by_hand)


def wind_at_2m_m_s(field: Field, wind_m_s: float) -> float:
    return wind_m_s * wind_to_2m(field.settings.weather.wind_height_m)


def _one_for_each_stamp(entries: Sequence[Entry]) -> list[Entry]:
    """In time order. Two messages from a device with one stamp are parts of one, and the later corrects the earlier."""
    merged: dict[tuple[float, str, str], Message] = {}
    for entry in entries:
        message = entry.message
        key = (message.time_s, entry.device, _subject(message))
        if earlier := merged.get(key):
            values = {name: value for name, value in message if value is not None}
            if isinstance(earlier, ProbeReport | Manual) and earlier.readings and "readings" in values:
                values["readings"] = earlier.readings + values["readings"]
            message = earlier.model_copy(update=values)
        merged[key] = message
    return [Entry(key[1], merged[key]) for key in sorted(merged)]


def _subject(message: Message) -> str:
    """Hand entries for different places may share a time."""
    return f"{message.probe} {message.start_deg} {message.end_deg}" if isinstance(message, Manual) else ""


def _station_rain_mm(counter: RainCounter, reports: Sequence[Weather]) -> tuple[float | None, RainCounter]:
    amounts_mm = []
    for report in reports:
        amount_mm, counter = count_rain(counter, report)
        if amount_mm is not None:
            amounts_mm.append(amount_mm)
    return math.fsum(amounts_mm) if amounts_mm else None, counter


def _means(field: Field, reports: Sequence[Weather], rain_mm: float) -> HourWeather:
    def mean(name: str, least: float = -math.inf, greatest: float = math.inf) -> float:
        values = [value for report in reports if (value := getattr(report, name)) is not None]
        return min(max(fmean(values), least), greatest) if values else math.nan

    return HourWeather(
        rain_mm=rain_mm,
        air_temp_c=mean("air_temp_c"),
        humidity_pct=mean("humidity_pct", greatest=100.0),
        wind_m_s=wind_at_2m_m_s(field, mean("wind_m_s")),
        solar_w_m2=mean("solar_w_m2", least=0.0),
    )


def _with(watering: Watering, unmetered_mm: Floats) -> Watering:
    if not unmetered_mm.any():
        return watering
    added_mm = np.pad(unmetered_mm, (0, len(watering.depth_mm) - len(unmetered_mm)))
    wet = added_mm > 0
    return Watering(
        watering.depth_mm + added_mm, np.where(wet, 0.0, watering.start_h), np.where(wet, 1.0, watering.wetting_h)
    )


def _readings(entries: Sequence[Entry]) -> tuple[SensorReading, ...]:
    latest: dict[tuple[str, float, bool], SensorReading] = {}
    for entry in entries:
        message = entry.message
        if isinstance(message, ProbeReport | Manual):
            probe = str(message.probe) if isinstance(message, Manual) else entry.device.partition("/")[2]
            by_hand = isinstance(message, Manual)
            for reading in message.readings or ():
                temp_c = math.nan if reading.temp_c is None else reading.temp_c
                sensor = (probe, reading.depth_cm, by_hand)
                latest[sensor] = SensorReading(probe, reading.depth_cm, reading.vwc, temp_c, by_hand)
    return tuple(latest[sensor] for sensor in sorted(latest))
