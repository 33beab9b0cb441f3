import json
import threading
import time
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

from tests.control.scenes import make_field
from tests.servers import free_port
from twin.errors import InputError
from twin.ingest.forecast import KEY_VARIABLE, Forecast, fetch_forecast, parse_open_meteo

NOON = datetime(2026, 7, 1, 12, tzinfo=UTC)
NOON_S = int(NOON.timestamp())
HOURLY = {
    "time": [NOON_S, NOON_S + 3600],
    "precipitation": [2.54, None],
    "precipitation_probability": [60, 0],
    "et0_fao_evapotranspiration": [0.5, 0.6],
}


def reply(hourly=None, **more):
    return json.dumps({"hourly": HOURLY | (hourly or {}), **more}).encode()


@pytest.fixture
def service(monkeypatch):
    """A stand-in for Open-Meteo on loopback."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.query = parse_qs(urlsplit(self.path).query)
            if server.delay_s:
                time.sleep(server.delay_s)
                return
            self.send_response(server.status)
            self.end_headers()
            self.wfile.write(server.body)

        def log_message(self, *_):
            pass

    monkeypatch.delenv(KEY_VARIABLE, raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.body, server.delay_s = 200, reply(), 0
        server.field = lambda **more: make_field(
            control={"forecast": {"url": f"http://127.0.0.1:{server.server_port}/v1/forecast", **more}}
        )
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def test_reads_nulls_and_survives_the_journal():
    forecast = parse_open_meteo(reply(), NOON)
    assert [tuple(hour.model_dump().values()) for hour in forecast.hours] == [
        (NOON_S, 2.54, 60, 0.5),
        (NOON_S + 3600, None, 0, 0.6),
    ]
    assert Forecast.model_validate_json(forecast.model_dump_json()) == forecast


def test_local_times_and_inches_read_the_same():
    local = {"time": ["2026-07-01T07:00", "2026-07-01T08:00"], "precipitation": [0.1, None]}
    body = reply(local, utc_offset_seconds=-18000, hourly_units={"precipitation": "inch"})
    assert parse_open_meteo(body, NOON) == parse_open_meteo(reply(utc_offset_seconds=-18000), NOON)


def test_real_replies(shared):
    new_york, munich = (path.read_bytes() for path in sorted((shared / "forecasts").glob("*.json")))
    hours = parse_open_meteo(new_york, NOON).hours
    assert (len(hours), hours[0].end_s) == (168, datetime(2026, 2, 6, 5, tzinfo=UTC).timestamp())
    assert sum(hour.rain_mm for hour in hours[24:48]) == pytest.approx(0.4, abs=0.11)
    with pytest.raises(InputError, match="needs hourly time, and precipitation"):
        parse_open_meteo(munich, NOON)


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"<html>",
        b"[" * 5000,
        b" " * 2_000_000,
        reply({"precipitation": [1]}),
        reply({"precipitation": ["1", 2]}),
        reply({"precipitation": [-5, 0]}),
        reply({"precipitation": [float("nan"), 0]}),
        reply({"time": [None, "soon"]}),
        reply(hourly_units={"precipitation": "furlong"}),
    ],
    ids=range(10),
)
def test_a_bad_reply_is_refused(body):
    with pytest.raises(InputError):
        parse_open_meteo(body, NOON)


def test_fetches_in_utc_with_the_key_from_a_file_or_the_environment(service, tmp_path, monkeypatch):
    (tmp_path / "key").write_text("from-file\n")
    field = service.field(key_file="key")
    assert len(fetch_forecast(field, tmp_path).hours) == 2
    asked = [service.query[key][0] for key in ("latitude", "timezone", "timeformat", "apikey")]
    assert asked == ["35.000", "GMT", "unixtime", "from-file"]
    monkeypatch.setenv(KEY_VARIABLE, "from-env")
    fetch_forecast(field, tmp_path)
    assert service.query["apikey"] == ["from-env"]


def test_a_refusal_gives_its_reason_without_the_key(service, monkeypatch):
    monkeypatch.setenv(KEY_VARIABLE, "s3cret")
    service.status, service.body = 400, b'{"error": true, "reason": "The key s3cret is invalid"}'
    with pytest.raises(InputError, match="answered 400: The key … is invalid"):
        fetch_forecast(service.field())


def test_a_slow_or_absent_service_is_named(service):
    service.delay_s = 0.3
    with pytest.raises(InputError, match="timed out"):
        fetch_forecast(service.field(timeout_s=0.05))
    with pytest.raises(InputError, match="cannot be reached"):
        fetch_forecast(service.field(url=f"http://127.0.0.1:{free_port()}/"))


def test_it_is_off_until_chosen():
    with pytest.raises(InputError, match="is off"):
        fetch_forecast(make_field())
