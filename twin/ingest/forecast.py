"""The weather forecast, from Open-Meteo."""

import json
import time
from datetime import UTC, datetime
from http.client import HTTPException, HTTPResponse
from pathlib import Path
from typing import Annotated, Any
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

from pydantic import AwareDatetime, BaseModel, ConfigDict, ValidationError
from pydantic import Field as Bounds

from twin import units
from twin.errors import InputError
from twin.field.field import Field
from twin.links import secret
from twin.times import HOUR_S
from twin.validation import problems

KEY_VARIABLE = "TWIN_FORECAST_KEY"
MOST_REPLY_BYTES = 1_000_000
MOST_HOURS = 2400
_DAYS = 7
_RAIN, _ET0, _CHANCE = "precipitation", "et0_fao_evapotranspiration", "precipitation_probability"


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class ForecastHour(_Part):
    """None is not forecast."""

    end_s: int
    rain_mm: Annotated[float, Bounds(ge=0, le=500)] | None = None
    rain_chance_pct: Annotated[float, Bounds(ge=0, le=100)] | None = None
    et0_mm: Annotated[float, Bounds(ge=-1, le=5)] | None = None


class Forecast(_Part):
    issued: AwareDatetime
    hours: tuple[ForecastHour, ...] = Bounds(max_length=MOST_HOURS)


class _Reply(_Part):
    utc_offset_seconds: int = Bounds(0, ge=-86_400, le=86_400)
    hourly_units: dict[str, str] = {}
    hourly: dict[str, Annotated[list[Any], Bounds(max_length=MOST_HOURS)]]


def parse_open_meteo(body: bytes, issued: datetime) -> Forecast:
    """Reads a reply from `/v1/forecast`, in either time format and either unit of depth."""
    if len(body) > MOST_REPLY_BYTES:
        raise InputError(f"the forecast is larger than {MOST_REPLY_BYTES:,} bytes")
    try:
        reply = _Reply.model_validate_json(body.removeprefix(b"\xef\xbb\xbf"))
        if "time" not in reply.hourly or not reply.hourly.keys() & {_RAIN, _ET0}:
            raise InputError(f"the forecast needs hourly time, and {_RAIN} or {_ET0}")
        ends_s = [_end_s(stamp, reply.utc_offset_seconds) for stamp in reply.hourly["time"]]
        rows = zip(ends_s, *(_series(reply, name) for name in (_RAIN, _CHANCE, _ET0)), strict=True)
        hours = [dict(zip(ForecastHour.model_fields, row, strict=True)) for row in rows]
        return Forecast.model_validate({"issued": issued, "hours": hours})
    except ValidationError as error:
        raise InputError(f"the forecast cannot be read: {problems(error)[0][:200]}") from None


def fetch_forecast(field: Field, folder: Path = Path()) -> Forecast:
    """Asks the service in `[control.forecast]`. `folder` holds the field's file, to which `key_file` is relative."""
    settings, place = field.settings.control.forecast, field.settings.place
    if settings is None:
        raise InputError("the forecast is off; add a [control.forecast] table to field.toml")
    query = {
        "latitude": f"{place.latitude:.3f}",
        "longitude": f"{place.longitude:.3f}",
        "hourly": f"{_RAIN},{_CHANCE},{_ET0}",
        "timezone": "GMT",
        "timeformat": "unixtime",
        "forecast_days": str(_DAYS),
    }
    if key := secret(KEY_VARIABLE, settings.key_file, folder):
        query["apikey"] = key
    url = settings.url + ("&" if "?" in settings.url else "?") + urlencode(query, safe=",")
    try:
        with urlopen(url, timeout=settings.timeout_s) as response:
            body = _read_within(response, settings.timeout_s)
    except (OSError, HTTPException, ValueError) as error:
        cause = _refusal(error) if isinstance(error, HTTPError) else f"cannot be reached: {_cause(error)}"
        for spelling in (key, urlencode({"": key})[1:]) if key else ():
            cause = cause.replace(spelling, "…")
        raise InputError(f"the forecast service {cause[:300]}") from None
    return parse_open_meteo(body, datetime.now(UTC).replace(microsecond=0))


def _read_within(response: HTTPResponse, timeout_s: float) -> bytes:
    """A socket's timeout starts again with every byte, so a trickle needs a deadline of its own."""
    deadline_s, body = time.monotonic() + timeout_s, b""
    while len(body) <= MOST_REPLY_BYTES and (chunk := response.read1(65_536)):
        if time.monotonic() > deadline_s:
            raise TimeoutError("timed out")
        body += chunk
    return body


def _cause(error: Exception) -> object:
    return getattr(error, "reason", error)


def _refusal(error: HTTPError) -> str:
    try:
        with error:
            reason = json.loads(error.read(2000))["reason"]
    except (OSError, HTTPException, ValueError, LookupError, TypeError, RecursionError):
        reason = error.reason
    return f"answered {error.code}: {reason}"


def _end_s(stamp: Any, utc_offset_s: int) -> int:
    """Unix times are UTC whatever the reply's zone; written times are local to it."""
    if type(stamp) is int and 0 <= stamp < 2**33:
        end_s = stamp
    else:
        try:
            written = datetime.fromisoformat(stamp)
        except (TypeError, ValueError):
            raise InputError(f"the forecast has {str(stamp)[:40]!r} for a time") from None
        local_s = written.replace(tzinfo=written.tzinfo or UTC).timestamp()
        end_s = int(local_s) - (0 if written.tzinfo else utc_offset_s)
    return (end_s + HOUR_S // 2) // HOUR_S * HOUR_S


def _series(reply: _Reply, name: str) -> list[float | None]:
    hours = len(reply.hourly["time"])
    values = reply.hourly.get(name, [None] * hours)
    if len(values) != hours:
        raise InputError(f"the forecast has {hours} times but {len(values)} values of {name}")
    if not all(value is None or (type(value) in (int, float) and abs(value) < 1e6) for value in values):
        raise InputError(f"the forecast's {name} holds something that is not a number")
    unit = units.SAME if name == _CHANCE else units.WATER_DEPTH.unit(reply.hourly_units.get(name, "mm"))
    return [None if value is None else unit.to_metric(float(value)) for value in values]
